"""Users' own ensembles and observation tables."""
