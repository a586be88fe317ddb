{% set last = level - 2 %}
-- Units of {{ level }} dimensions whose projections are all dense.
-- Two dense units that differ only in their last dimension propose one.
WITH joined AS (
    SELECT a.*, b.d{{ last }} AS d{{ last + 1 }}, b.c{{ last }} AS c{{ last + 1 }}
    FROM {{ dense }} AS a
    JOIN {{ dense }} AS b
      ON b.g = a.g{{ range(last) | each(' AND b.d{} = a.d{} AND b.c{} = a.c{}', '') }} AND b.d{{ last }} > a.d{{ last }}
)
SELECT j.*
FROM joined AS j
{% for dropped in range(last) %}
JOIN {{ dense }} AS without_{{ dropped }}
  ON without_{{ dropped }}.g = j.g
{% for kept in range(level) if kept != dropped %}
 AND without_{{ dropped }}.d{{ loop.index0 }} = j.d{{ kept }} AND without_{{ dropped }}.c{{ loop.index0 }} = j.c{{ kept }}
{% endfor %}
{% endfor %}
