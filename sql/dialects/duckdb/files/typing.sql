-- From a file's text to typed columns: count the forms, convert, and look at what did not fit.

{% from 'files/forms.sql' import entry, is_listed, is_padded, is_present, parse, unit %}

-- name: count_forms
{% macro has_form(form, is_tried) -%}
{% if is_tried %}{{ parse(form, 'v') }} IS NOT NULL{% else %}FALSE{% endif %}
{%- endmacro %}
-- For each of the cells, how many of its values have each form.
-- Unless it looks closely, which is slow, it finds only plain numbers, booleans and ISO times.
-- A code is digits that a number would not keep: 007, a phone number, or more than a BIGINT holds.
-- A triple is numbers between dots or dashes, as a version or an address is, and some dates are.
WITH entries AS (
    SELECT place, cell, count(*) AS n
    FROM (
        SELECT unnest({{ places }}) AS place, unnest([{{ places | each('c{}') }}]) AS cell
        FROM {{ text }}
    )
    GROUP BY place, cell
),
cleaned AS (
    SELECT *, CASE WHEN place IN {{ verbatim + [-1] }} THEN {{ entry('cell', None) }}
                   ELSE {{ entry('cell', na_values) }} END AS entry
    FROM entries
),
present AS (
    SELECT *, CASE WHEN {{ is_present('entry', missing) }} THEN entry END AS v FROM cleaned
),
simple AS (
    SELECT *, {{ parse('integer', 'v') }} IS NOT NULL AS is_integer,
           {{ parse('plain', 'v') }} IS NOT NULL AS is_plain,
           regexp_full_match(v, '-?\d+\.\d+([eE][+-]?\d+)?') AS is_fraction
    FROM present
),
parsed AS (
    SELECT *,
{% if closely %}
           CASE WHEN is_plain THEN '' ELSE {{ unit('v') }} END AS unit
{% else %}
           '' AS unit
{% endif %}
{% for form in ['point', 'comma', 'whole_point', 'whole_comma'] %}
         , CASE WHEN is_integer THEN TRUE
{% if 'comma' in form %}
                WHEN is_fraction THEN regexp_full_match(v, '-?[1-9]\d{0,2}\.\d{3}')
{% else %}
                WHEN is_fraction THEN {{ form == 'point' }}
{% endif %}
                ELSE {{ has_form(form, closely) }} END AS is_{{ form }}
{% endfor %}
{% for form in ['boolean', 'date', 'timestamp'] %}
         , CASE WHEN is_plain THEN FALSE ELSE {{ has_form(form, true) }} END AS is_{{ form }}
{% endfor %}
{% for form in ['zoned', 'dmy', 'mdy', 'ymd'] %}
         , CASE WHEN is_plain THEN FALSE ELSE {{ has_form(form, closely) }} END AS is_{{ form }}
{% endfor %}
    FROM simple
)
SELECT place, {
    'rows': sum(n),
    'cells': coalesce(sum(n) FILTER (cell IS NOT NULL), 0),
    'lengths': count(DISTINCT length(cell)),
    'filled': coalesce(sum(n) FILTER (entry IS NOT NULL), 0),
    'present': coalesce(sum(n) FILTER (v IS NOT NULL), 0),
{% for form in ['integer', 'plain', 'point', 'comma', 'whole_point', 'whole_comma', 'boolean',
                'date', 'timestamp', 'zoned', 'dmy', 'mdy', 'ymd'] %}
    '{{ form }}': coalesce(sum(n) FILTER (is_{{ form }}), 0),
{% endfor %}
    'either': coalesce(sum(n) FILTER (is_point OR is_comma), 0),
    'words': coalesce(sum(n) FILTER (NOT is_plain AND regexp_full_match(v, '[^\d-]*')), 0),
    'marked': coalesce(sum(n) FILTER (regexp_matches(v, '[.,]')), 0),
    'timed': coalesce(sum(n) FILTER (contains(v, ':')), 0),
    'code': coalesce(sum(n) FILTER ({{ closely }} AND NOT is_integer
        AND regexp_full_match(v, '0\d+|\+\d{5,}|\+\d{1,3}( \d{3}){3,}|-?\d{19,}')), 0),
    'address': coalesce(sum(n) FILTER ({{ closely }}
        AND regexp_full_match(v, '(1?\d?\d|2[0-5]\d)(\.(1?\d?\d|2[0-5]\d)){3}')), 0),
    'triple': coalesce(sum(n) FILTER ({{ closely }} AND NOT is_comma
        AND regexp_full_match(v, '\d+[.-]\d+[.-]\d\d?')), 0),
    'padded': coalesce(sum(n) FILTER ({{ closely }}
        AND regexp_full_match(v, '\d\d[.-]\d\d[.-]\d\d')), 0),
    'firsts': count(DISTINCT left(v, 2)) FILTER (is_ymd),
    'lasts': count(DISTINCT substr(v, 7, 2)) FILTER (is_ymd),
    'far': min(v) FILTER ((is_dmy OR is_mdy)
        AND regexp_matches(v, '^\w+\W\w+\W(4\d|5\d|6[0-8])( |$)')),
    'units': list_sort(list(DISTINCT unit) FILTER ((is_point OR is_comma) AND unit <> '')),
    'unitless': coalesce(sum(n) FILTER ({{ closely }} AND (is_point OR is_comma)
        AND unit = '' AND regexp_matches(v, '[1-9]')), 0),
    'example': coalesce(max(v) FILTER (NOT is_integer), max(v)),
    'stray': min(v) FILTER (NOT (is_point OR is_comma))
}
FROM parsed
GROUP BY place

-- name: typed
{% macro entry_of(cell) -%}
{{ entry('c' ~ cell.place, None if cell.is_verbatim else na_values) }}
{%- endmacro %}
{# Whether the cell c needs more care than its plain cast q, or than none if it stays text. #}
{% macro needs_care(c, q, reading, only_spaces) -%}
{% if na_values or (reading.form and not reading.plain_type) %}TRUE
{%- elif reading.form == 'integer' %}CAST({{ q }} AS VARCHAR) IS DISTINCT FROM {{ c }}
{%- elif reading.form == 'plain' %}({{ q }} IS NULL) <> ({{ c }} IS NULL)
{%- elif reading.form == 'date' %}{{ q }} IS NULL OR strlen({{ c }}) <> 10
{%- elif reading.form == 'timestamp' %}{{ q }} IS NULL OR strlen({{ c }}) NOT IN (16, 19, 23, 26)
{%- elif reading.form == 'zoned' %}
{{ q }} IS NULL OR NOT (ends_with({{ c }}, 'Z') OR contains({{ c }}, '+'))
{%- else %}{{ is_padded(c, only_spaces) }}{% endif %}
{%- endmacro %}
{% macro with_care(cell, reading) -%}
{% if reading.type %}CAST({{ parse(reading.form, entry_of(cell)) }} AS {{ reading.type }})
{%- elif reading.form %}{{ parse(reading.form, entry_of(cell)) }}
{%- else %}{{ entry_of(cell) }}{% endif %}
{%- endmacro %}
{# Whether the text is its own heading, or begins a row of totals or a remark. #}
{% macro is_odd(text, cell) -%}
{{ text }} = {{ sql.text(cell.shown) }} OR regexp_matches({{ text }}, {{ sql.text(odd) }})
{%- endmacro %}
-- Each cell as a value v, and as s where the file may spell that otherwise.
-- The floats are cells that the reader has parsed already.
-- A row's fault is the place of a cell that its reading does not suit, or -1 if it may be no data.
WITH cast_plainly AS (
    SELECT *
{% for cell, reading in read if reading.plain_type %}
         , TRY_CAST(c{{ cell.place }} AS {{ reading.plain_type }}) AS q{{ cell.place }}
{% endfor %}
    FROM {{ text }}
),
checked AS (
    SELECT *
{% for cell, reading in read %}
         , {{ needs_care('c' ~ cell.place, 'q' ~ cell.place, reading,
                         only_spaces=odd and cell.place in spelt) }} AS care{{ cell.place }}
{% endfor %}
    FROM cast_plainly
),
parsed AS (
    SELECT *
{% for cell, reading in cells %}
{% if cell.place in integers %}
         , TRY_CAST(c{{ cell.place }} AS BIGINT)
{% elif not reading or cell.place in floats
        or (cell.is_quoted and not reading.form and not na_values) %}
         , c{{ cell.place }}
{% else %}
         , CASE WHEN care{{ cell.place }} THEN {{ with_care(cell, reading) }}
{% if reading.plain_type %}
                ELSE q{{ cell.place }}
{% elif not reading.form %}
                ELSE c{{ cell.place }}
{% endif %}
           END
{% endif %}
           AS v{{ cell.place }}
{% endfor %}
    FROM checked
)
SELECT {{ places | each('v{}') }},
{% for place, form in spelt.items() %}
{% if form in (None, 'integer') %}
    CASE WHEN care{{ place }} THEN nullif(c{{ place }}, CAST(v{{ place }} AS VARCHAR)) END
{% elif form == 'zoned' or odd %}
    c{{ place }}
{% else %}
    nullif(c{{ place }}, CAST(v{{ place }} AS VARCHAR))
{% endif %}
        AS s{{ place }},
{% endfor %}
    CASE WHEN FALSE THEN 0
{% for place in integers %}
         WHEN v{{ place }} <> c{{ place }} OR abs(c{{ place }}) > 9e15 THEN {{ place }}
{% endfor %}
{% for cell, reading in read if odd or cell.place not in settled %}
{% if reading.form %}
         WHEN CASE WHEN care{{ cell.place }} THEN CASE WHEN v{{ cell.place }} IS NULL
{% if cell.is_verbatim %}
                   THEN {{ entry_of(cell) }} IS NOT NULL
{% else %}
                   THEN {{ is_present(entry_of(cell), missing) }}
{% endif %}
{% if reading.type == 'DATE' %}
                   ELSE contains(c{{ cell.place }}, ':')
{% elif reading.unit is not none %}
                   ELSE {{ unit(entry_of(cell)) }} <> {{ sql.text(reading.unit) }}
                        AND ({{ unit(entry_of(cell)) }} <> ''
                             {%- if reading.unit == '%' %} OR v{{ cell.place }} <> 0{% endif %})
{% endif %}
              END END
{% if odd and cell.place < 4 %}
         THEN CASE WHEN {{ is_odd(entry_of(cell), cell) }} THEN -1 ELSE {{ cell.place }} END
{% else %}
         THEN {{ cell.place }}
{% endif %}
{% elif odd and cell.place < 2 %}
         WHEN CASE WHEN {{ 'c0 IS NULL' if cell.place else 'TRUE' }}
                   THEN {{ is_odd('v' ~ cell.place, cell) }} END THEN -1
{% endif %}
{% endfor %}
{% if odd %}
         WHEN CASE WHEN c0 IS NULL THEN NOT list_bool_or([{{ places | each('c{} IS NOT NULL') }}])
              END THEN -1
{% endif %}
    END::SMALLINT AS fault
FROM parsed

-- name: survey
-- How many rows have a fault; the last row; and some columns' sums and counts.
SELECT count(fault),
       (SELECT [{{ places | each('CAST(v{} AS VARCHAR)') }}] FROM {{ typed }}
        WHERE rowid = (SELECT max(rowid) FROM {{ typed }})),
       [{{ summed | each('sum(CAST(v{} AS DOUBLE))') }}],
       [{{ counted | each('count({})') }}]
FROM {{ typed }}

-- name: faults
-- The different faults that rows have.
SELECT DISTINCT fault FROM {{ typed }} WHERE fault IS NOT NULL

-- name: with_gaps
-- For a file that has its own types: the rows, with NULL for each of these words.
SELECT *
{% if columns %}
    REPLACE (
{% for column in columns %}
        CASE WHEN NOT {{ is_listed(sql.as_text(column.name | name), words) }}
             THEN {{ column.name | name }} END AS {{ column.name | name }}{{ ',' if not loop.last }}
{% endfor %}
    )
{% endif %}
FROM ({{ rows }})
