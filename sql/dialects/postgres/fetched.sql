SELECT
{% for column in columns %}
{% set value, type = 'c%d' % loop.index, types[loop.index0] %}
{# Unlike a cast, to_json spells a time alike under any DateStyle. #}
    {{ "to_json(%s) #>> '{}'" % value if type is none and column.kind == 'time'
       else sql.as_text(value) if type is none
       else sql.as_double(value) if column.type == 'numeric' and type | string == 'double'
       else value }}{{ ',' if not loop.last }}
{% endfor %}
FROM (
{{ rows }}
) AS fetched ({{ range(1, columns | length + 1) | each('c{}') }})
