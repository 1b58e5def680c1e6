title: Why letkf_basics differs from Harlim and Hunt
include: ../studies/letkf_basics.yaml

experiments:
  # The paper updates each point from its own patch. These average five overlapping patches.
  averaged:
    method: &averaged
      name: letkf_basics.variants:AveragedPatches
      localization: {name: box, half_width: 6}
    sweep: {inflation.multiplicative.factor: [1.02, 1.03, 1.04, 1.05, 1.06]}
  averaged_80: {nature: {model: {size: 80}}, method: *averaged}
  averaged_400: {extends: local_400, method: *averaged}

  # The eigenvectors of the non-symmetric root have no natural sign.
  lapack_signs: {extends: nonsymmetric, sweep: {members: [40, 50, 51]}}
  random_signs: {extends: lapack_signs, method: {name: letkf_basics.variants:RandomSigns}}

figures:
  fig1:
    caption: Error against inflation, from each point's own patch and from the mean of five.
    uses: [letkf, averaged]
    options:
      curves:
        - {label: Own patch, method: LETKF, experiments: [letkf]}
        - {label: Mean of five patches, experiments: [averaged]}
  fig2a: null
  fig2b: null
  fig3:
    caption: The non-symmetric root with LAPACK's signs of the eigenvectors, and with random ones.
    uses: [lapack_signs, random_signs]
    options:
      curves:
        - {label: LAPACK's signs, experiments: [lapack_signs]}
        - {label: Random signs, method: ETKF, experiments: [random_signs]}
      published: {x: [40], y: [0.25]}
  fig4: null
  model_size: null

claims:
  letkf_error: {uses: [averaged]}
  letkf_diverges: {uses: [averaged]}
  local_80: {uses: [averaged_80]}
  local_400: {uses: [averaged_400]}
  nonsymmetric_error: {uses: [random_signs]}
  lekf_error: null
  lekf_diverges: null
  global_40: null
  global_80: null
  nonsymmetric_members: null
  symmetric_is_better: null
  nonsymmetric_local: null
  four_d_keeps_accuracy: null
  letkf_loses_accuracy: null
  four_d_is_better: null
