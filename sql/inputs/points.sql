{% from 'inputs/number.sql' import in_form %}
-- What the run needs of each source row. Numbers become floats, with NULL for NaN and infinity.
SELECT
{% set comma = joiner(',\n') %}
{% if with_rid %}{{ comma() }}    CAST(source.{{ roles.ids[0].column.name | name }} AS BIGINT) AS rid{% endif %}
{% for field in roles.ids + roles.groups if field.work != 'rid' %}{{ comma() }}    {{ sql.uncollated('source.' ~ field.column.name | name, field.column) }} AS {{ field }}{% endfor %}
{% for field in roles.read + roles.attributes | list %}{{ comma() }}    {{ in_form(field, takes_gaps) }} AS {{ field }}{% endfor %}

FROM (
{{ rows }}
) AS source
