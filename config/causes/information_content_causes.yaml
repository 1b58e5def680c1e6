title: Why information content misses the harm of denying T
include: ../studies/information_content.yaml
claims: null

figures:
  fig4_3: null
  fig4_4: null
  fig4_5: null
  fig4_6: null
  fig4_7: null
  fig4_8: null
  fig4_9: null

tables:
  agreement:
    caption: The size of each impact, and what its pattern correlates with.
    script: information_content.causes.agreement
    uses: [control, add_u, add_T, add_q, all, no_u, no_T, no_q]
    options:
      comparisons:
        no_u: {<<: &denial {more: all, content_from: all}, fewer: no_u, variable: u}
        no_T: {<<: *denial, fewer: no_T, variable: T, upper_tropics: false}
        no_q: {<<: *denial, fewer: no_q, variable: q}
        no_q_winds: {<<: *denial, fewer: no_q, variable: q, scored: u}
        add_u: {<<: &addition {fewer: control, content_from: control}, more: add_u, variable: u}
        add_T: {<<: *addition, more: add_T, variable: T}
        add_q: {<<: *addition, more: add_q, variable: q, upper_tropics: false}
