{% from 'files/forms.sql' import entry, is_present, parse, unit %}
-- Each cell as a value v, and as s where the file spells that otherwise.
-- A row's fault is the place of a cell that its reading does not suit, or -1 if it may be no data.
WITH cleaned AS (
    SELECT *
{% for cell in cells if cell.place in readings %}
         , {{ entry('c%d' % cell.place, None if cell.is_verbatim else na_values) }} AS t{{ cell.place }}
{% endfor %}
    FROM {{ text }}
),
parsed AS (
    SELECT *
{% for cell in cells %}
{% set reading, c, t = readings.get(cell.place), 'c%d' % cell.place, 't%d' % cell.place %}
{% if not reading %}
         , {{ c }} AS v{{ cell.place }}
{% elif reading.form %}
         , {{ 'CAST(%s AS %s)' % (parse(reading.form, t), reading.type) if reading.type else parse(reading.form, t) }} AS v{{ cell.place }}
{% elif cell.is_quoted %}
         , CASE WHEN {{ t }} IS NOT NULL OR {{ entry(c, None) }} IS NULL THEN {{ c }} END AS v{{ cell.place }}
{% else %}
         , {{ t }} AS v{{ cell.place }}
{% endif %}
{% endfor %}
    FROM cleaned
)
SELECT {{ cells | map(attribute='place') | each('v{}') }},
{% for place in spelt %}
{% if readings[place].form == 'zoned' %}
    c{{ place }} AS s{{ place }},
{% else %}
    nullif(c{{ place }}, CAST(v{{ place }} AS VARCHAR)) AS s{{ place }},
{% endif %}
{% endfor %}
    CASE WHEN FALSE THEN 0
{% for cell in cells if cell.place in readings %}
{% set reading, t, v = readings[cell.place], 't%d' % cell.place, 'v%d' % cell.place %}
{% set is_odd %}{{ t }} = {{ sql.text(cell.shown) }} OR regexp_matches({{ t }}, {{ sql.text(odd or '') }}){% endset %}
{% if reading.form %}
         WHEN CASE WHEN {{ v }} IS NULL THEN {{ t ~ ' IS NOT NULL' if cell.is_verbatim else is_present(t, missing) }}
{% if reading.type == 'DATE' %}
                   ELSE contains({{ t }}, ':')
{% elif reading.unit is not none %}
                   ELSE {{ unit(t) }} <> {{ sql.text(reading.unit) }} AND ({{ unit(t) }} <> ''{{ ' OR %s <> 0' % v if reading.unit == '%' }})
{% endif %}
              END THEN {{ 'CASE WHEN %s THEN -1 ELSE %d END' % (is_odd, cell.place) if odd else cell.place }}
{% elif odd and cell.place < 2 %}
         WHEN CASE WHEN {{ 'c0 IS NULL' if cell.place else 'TRUE' }} THEN {{ is_odd }} END THEN -1
{% endif %}
{% endfor %}
    END AS fault
FROM parsed
