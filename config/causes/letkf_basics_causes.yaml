title: Why letkf_basics differs from Harlim and Hunt (2005)
include: ../studies/letkf_basics.yaml

experiments:
  # The paper's text updates each point from its own patch. These average five overlapping patches.
  averaged:
    method: &averaged
      name: letkf_basics.variants:AveragedPatches
      localization: {name: box, half_width: 6}
    sweep: {inflation.multiplicative.factor: [1.02, 1.03, 1.04, 1.05, 1.06]}
  averaged_80: {extends: default_80, method: *averaged}
  averaged_400: {extends: default_400, method: *averaged}

  # The eigenvectors of the non-symmetric root have no natural sign. LAPACK finds them by halving
  # the matrix until no part has over 25 rows, so it halves once more from 51 members on.
  lapack_signs: {extends: nonsymmetric, sweep: {members: [51]}}
  random_signs:
    extends: nonsymmetric
    method: {name: letkf_basics.variants:RandomSigns}
    sweep: {members: [25, 30, 35, 40, 50, 51]}

  # The study's Figure 4 has more inflation than the paper's.
  published_inflation:
    extends: four_d
    sweep: {steps_per_cycle: [5], inflation.multiplicative.factor: [1.75]}

scales:
  standard:
    experiments:
      averaged_80: &short {nature: {steps: 2000, runs: 4}}
      averaged_400: *short
      random_signs: {sweep: {cycles: null}}
      lapack_signs: {sweep: {cycles: null}}
  paper:
    experiments:
      averaged: {sweep: {cycles: [2000, 20000, 20000, 2000, 2000]}}
      random_signs: {sweep: {cycles: [1000, 1000, 2000, 3000, 1000, 1000]}}
      lapack_signs: {sweep: {cycles: [1000]}}
      averaged_80: {nature: {runs: 10}, cycles: 5000}
      averaged_400: {nature: {runs: 10}, cycles: 2500}
    figures:
      fig1:
        options:
          curves: &patches
            - {label: "Own patch, as in the paper's text", method: LETKF, experiments: [letkf, default_40]}
            - {label: "Variant: mean of five patches", experiments: [averaged]}

figures:
  fig1:
    caption: Error against inflation, from each point's own patch and from the mean of five.
    uses: [letkf, default_40, averaged]
    options: {curves: *patches}
  fig2a: null
  fig2b: null
  fig3:
    caption: The non-symmetric root with LAPACK's signs of the eigenvectors, and with random ones.
    uses: [nonsymmetric, lapack_signs, random_signs]
    options:
      curves:
        - {label: LAPACK's signs, experiments: [nonsymmetric, lapack_signs]}
        - {label: "Variant: random signs", method: ETKF, experiments: [random_signs]}
      published: {x: [40], y: [0.25]}
  fig4: null
  model_size: null

claims:
  letkf_error:
    statement: With the mean of five patches, the error at m = 40 and ρ from 1.04 to 1.06
    uses: [averaged]
  letkf_diverges:
    statement: With the mean of five patches, the least inflation from which on it is about 0.21
    uses: [averaged]
  local_80:
    statement: With the mean of five patches, the error at m = 80
    uses: [averaged_80]
  local_400:
    statement: With the mean of five patches, the error at m = 400
    uses: [averaged_400]
  nonsymmetric_error:
    statement: With random signs, the error of the non-symmetric root at k = 40
    uses: [random_signs]
  nonsymmetric_members:
    statement: With random signs, the members that it needs for an error of about 0.25
    uses: [random_signs]
  four_d_keeps_accuracy:
    statement: 4D-LETKF error at n = 5 with the paper's ρ = 1.75, over that at n = 1
    uses: [published_inflation, four_d]
  lekf_is_as_good: null
  global_40: null
  global_80: null
  symmetric_is_better: null
  nonsymmetric_local: null
  letkf_loses_accuracy: null
  letkf_grows_linearly: null
  four_d_is_better: null
