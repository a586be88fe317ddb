-- Each cluster's median, or its first commonest value, in each column that has no mean.
{% for x in space.columns if x not in space.means %}
{% set place, is_text = space.columns.index(x), x in space.texts %}
{% set tallied = '(SELECT g, j, %s AS x, sum(w) AS w FROM %s GROUP BY g, j, %s) AS tallied' % (x, nearest, x) %}
{% if space.kinds[place] == 1 %}
SELECT g, j, {{ place }} AS place, {{ sql.as_text('NULL') }} AS as_text,
       (min(CASE WHEN 2 * reached >= total THEN x END) + min(CASE WHEN 2 * reached > total THEN x END)) / 2 AS as_number
FROM (
    SELECT *, sum(w) OVER (PARTITION BY g, j ORDER BY x) AS reached, sum(w) OVER (PARTITION BY g, j) AS total
    FROM {{ tallied }}
) AS running
GROUP BY g, j
{% else %}
SELECT g, j, {{ place }} AS place, {{ 'x' if is_text else sql.as_text('NULL') }} AS as_text, {{ sql.as_double('NULL') if is_text else 'x' }} AS as_number
FROM (
    SELECT *, row_number() OVER (PARTITION BY g, j ORDER BY w DESC, {{ sql.sort_key('x', {'kind': 'text' if is_text else 'number'}) }}) AS commonness
    FROM {{ tallied }}
) AS ranked
WHERE commonness = 1
{% endif %}
{{ 'UNION ALL' if not loop.last }}
{% endfor %}
