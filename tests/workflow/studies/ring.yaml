title: Ring <b>& more</b>
defaults:
  nature: {model: {name: lorenz96, size: 12}, spin_up: 100, steps: 10, runs: 2}
  observations:
    all: {sites: {name: grid}, errors: {X: 1.0}}
  members: 6
  start: {name: truth, std: 1.0}
  method: {name: letkf, localization: {name: box, half_width: 2}}
  inflation: {multiplicative: {factor: 1.1}}
experiments:
  trunk:
    diagnostics: {states: {members_at: [5]}}
  branch:
    start: {name: branch, source: trunk, cycle: 5}
  other:
    members: 8
figures:
  of_branch:
    caption: It's <script>alert(1)</script> *not bold* $(false) {braces}
    script: letkf_basics.figures.error_against
    uses: [branch]
    options: {x: members, curves: [{label: Branch, experiments: [branch]}]}
  of_other:
    caption: The other one.
    script: letkf_basics.figures.error_against
    uses: [other]
    options: {x: members, curves: [{label: Other, experiments: [other]}]}
claims:
  small:
    statement: =The error is small
    source: Nowhere
    published: 0.5
    criterion: {at_most: 1}
    script: letkf_basics.claims.rmse
    uses: [trunk]
    options: {where: {}}
