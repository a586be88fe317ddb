{% set three = '(A.v0 - B.v0) * (A.v0 - B.v0) + (A.v1 - B.v1) * (A.v1 - B.v1) + (A.v2 - B.v2) * (A.v2 - B.v2)' | replace('A', a) | replace('B', b) %}
sqrt(CASE WHEN {{ a }}.further IS NULL THEN {{ three }}
          ELSE list_reduce(list_prepend({{ three }}, list_transform(list_zip({{ a }}.further, {{ b }}.further), lambda e: (e[1] - e[2]) * (e[1] - e[2]))), lambda total, term: total + term) END)
