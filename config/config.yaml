# Override any of these on the command line, as in `--config scale=paper`.
scale: standard # smoke, standard or paper
seed: null # Replaces the seed of every nature run, and so of all that follows from it.
studies: config/studies # The folder of study files.
results: results
checkpoint_seconds: 60
