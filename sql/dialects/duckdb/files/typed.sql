{% from 'files/forms.sql' import entry, is_padded, is_present, parse, unit %}
{# For common forms: a plain cast q, and when the cell c needs more care than that. #}
{% set casts = {
    'integer': ('BIGINT', 'CAST(q{} AS VARCHAR) IS DISTINCT FROM c{}'),
    'plain': ('DOUBLE', '(q{} IS NULL) <> (c{} IS NULL)'),
    'date': ('DATE', 'q{} IS NULL OR strlen(c{}) <> 10'),
    'timestamp': ('TIMESTAMP', 'q{} IS NULL OR strlen(c{}) NOT IN (16, 19, 23, 26)'),
    'zoned': ('TIMESTAMPTZ', "q{} IS NULL OR NOT (ends_with(c{}, 'Z') OR contains(c{}, '+'))"),
} %}
{% set read = cells | selectattr('place', 'in', readings) | rejectattr('place', 'in', floats) | list %}
{% macro entry_of(cell) %}{{ entry('c%d' % cell.place, None if cell.is_verbatim else na_values) }}{% endmacro %}
-- Each cell as a value v, and as s where the file may spell that otherwise.
-- The floats are cells that the reader has parsed already.
-- A row's fault is the place of a cell that its reading does not suit, or -1 if it may be no data.
WITH cast_plainly AS (
    SELECT *
{% for cell in read if readings[cell.place].form in casts %}
         , TRY_CAST(c{{ cell.place }} AS {{ casts[readings[cell.place].form][0] }}) AS q{{ cell.place }}
{% endfor %}
    FROM {{ text }}
),
checked AS (
    SELECT *
{% for cell in read %}
{% set form = readings[cell.place].form %}
{% if na_values or (form and form not in casts) %}
         , TRUE AS care{{ cell.place }}
{% elif form %}
         , {{ [cell.place] | each(casts[form][1]) }} AS care{{ cell.place }}
{% else %}
         , {{ is_padded('c%d' % cell.place, only_spaces=odd and cell.place in spelt) }} AS care{{ cell.place }}
{% endif %}
{% endfor %}
    FROM cast_plainly
),
parsed AS (
    SELECT *
{% for cell in cells %}
{% set reading, c, t = readings.get(cell.place), 'c%d' % cell.place, entry_of(cell) %}
{% if cell.place in floats and reading.form == 'integer' %}
         , TRY_CAST({{ c }} AS BIGINT)
{% elif not reading or cell.place in floats or (cell.is_quoted and not reading.form and not na_values) %}
         , {{ c }}
{% elif reading.form %}
         , CASE WHEN care{{ cell.place }} THEN {{ 'CAST(%s AS %s)' % (parse(reading.form, t), reading.type) if reading.type else parse(reading.form, t) }}{{ ' ELSE q%d' % cell.place if reading.form in casts }} END
{% else %}
         , CASE WHEN care{{ cell.place }} THEN {{ t }} ELSE {{ c }} END
{% endif %}
           AS v{{ cell.place }}
{% endfor %}
    FROM checked
)
SELECT {{ cells | map(attribute='place') | each('v{}') }},
{% for place in spelt %}
{% set form = readings[place].form %}
{% if form == 'zoned' or (odd and form not in (None, 'integer')) %}
    c{{ place }} AS s{{ place }},
{% elif form in (None, 'integer') %}
    CASE WHEN care{{ place }} THEN nullif(c{{ place }}, CAST(v{{ place }} AS VARCHAR)) END AS s{{ place }},
{% else %}
    nullif(c{{ place }}, CAST(v{{ place }} AS VARCHAR)) AS s{{ place }},
{% endif %}
{% endfor %}
    CASE WHEN FALSE THEN 0
{% for place in floats if readings[place].form == 'integer' %}
         WHEN v{{ place }} <> c{{ place }} OR abs(c{{ place }}) > 9e15 THEN {{ place }}
{% endfor %}
{% for cell in read if cell.place not in settled or odd %}
{% set reading, t, v = readings[cell.place], entry_of(cell), 'v%d' % cell.place %}
{% macro is_odd(text) %}{{ text }} = {{ sql.text(cell.shown) }} OR regexp_matches({{ text }}, {{ sql.text(odd) }}){% endmacro %}
{% if reading.form %}
         WHEN CASE WHEN care{{ cell.place }} THEN CASE WHEN {{ v }} IS NULL THEN {{ t ~ ' IS NOT NULL' if cell.is_verbatim else is_present(t, missing) }}
{% if reading.type == 'DATE' %}
                   ELSE contains(c{{ cell.place }}, ':')
{% elif reading.unit is not none %}
                   ELSE {{ unit(t) }} <> {{ sql.text(reading.unit) }} AND ({{ unit(t) }} <> ''{{ ' OR %s <> 0' % v if reading.unit == '%' }})
{% endif %}
              END END THEN {{ 'CASE WHEN %s THEN -1 ELSE %d END' % (is_odd(t), cell.place) if odd and cell.place < 4 else cell.place }}
{% elif odd and cell.place < 2 %}
         WHEN CASE WHEN {{ 'c0 IS NULL' if cell.place else 'TRUE' }} THEN {{ is_odd(v) }} END THEN -1
{% endif %}
{% endfor %}
{% if odd %}
         WHEN CASE WHEN c0 IS NULL THEN NOT list_bool_or([{{ cells | map(attribute='place') | each('c{} IS NOT NULL') }}]) END THEN -1
{% endif %}
    END::SMALLINT AS fault
FROM parsed
