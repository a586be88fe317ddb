{% macro is_odd(value, type) -%}
{% if type == 'date' or type.startswith('timestamp') %}{{ value }} NOT BETWEEN '0001-01-02' AND '9999-12-31 23:59:59.999999'
{%- elif type == 'time without time zone' %}{{ value }} = '24:00'
{%- elif type == 'interval' %}abs(extract(EPOCH FROM {{ value }})) > 9e12
{%- else %}FALSE{% endif %}
{%- endmacro %}
-- For each column, whether it has a value that Python's or Arrow's types cannot hold.
SELECT
{% for column in columns %}
{% set value = 'c%d' % loop.index %}
{% if column.type.endswith('[]') %}
    bool_or(array_ndims({{ value }}) > 1
            OR EXISTS (SELECT FROM unnest({{ value }}) AS e WHERE {{ is_odd('e', column.type[:-2]) }})){{ ',' if not loop.last }}
{% else %}
    bool_or({{ is_odd(value, column.type) }}){{ ',' if not loop.last }}
{% endif %}
{% endfor %}
FROM (
{{ rows }}
) AS fetched ({{ range(1, columns | length + 1) | each('c{}') }})
