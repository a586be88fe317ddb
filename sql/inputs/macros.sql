-- How values, weights and labels are read. Queries in other files import these.

{# A column of the relation `source` as a float, or NULL if it is missing, NaN or infinite. #}
{% macro number(column, prefix='source.') -%}
{% set value = prefix ~ column.name | name %}
{% if column.kind == 'integer' %}{{ sql.as_double(value) }}
{%- elif column.kind == 'boolean' %}{{ sql.as_double('CAST(%s AS INTEGER)' % value) }}
{%- elif column.kind == 'text' %}{{ sql.finite(sql.parse_double(sql.as_text(value))) }}
{%- else %}{{ sql.finite(sql.as_double(value)) }}
{%- endif %}
{%- endmacro %}

{# A field as work tables hold it. #}
{% macro in_form(field, takes_gaps, prefix='source.') -%}
{% set value = sql.uncollated(prefix ~ field.column.name | name, field.column) %}
{% if field.element %}
{{ sql.finite(sql.as_double(sql.element(sql.as_list(value, field.column), field.element))) }}
{%- elif field.form == 'number' %}{{ number(field.column, prefix) }}
{%- elif field.form == 'moment' %}
{{ sql.finite(sql.as_double(sql.microseconds(value, field.column))) }}
    / {{ field.microseconds | double }}
{%- elif field.form == 'set' %}{{ sql.as_set(value) }}
{%- elif field.parts %}
{% set parts %}{% for part in field.parts %}
{{ sql.as_double(prefix ~ part.name | name) }}{{ ',' if not loop.last }}
{% endfor %}{% endset %}
{{ sql.list_of(parts) }}
{%- elif field.form == 'vector' %}
{{ sql.as_vector(sql.as_list(value, field.column), field.is_single) }}
{%- elif field.form == 'sparse' %}{{ value }}
{%- elif takes_gaps %}nullif(nullif({{ sql.as_text(value) }}, ''), 'NA')
{%- else %}{{ sql.as_text(value) }}
{%- endif %}
{%- endmacro %}

{# A weight, rounded up to a grain on which sums near min_pts are exact, whatever their order. #}
{% macro mass(min_pts) -%}
{% set grain = [2 ** (44 - min_pts.bit_length()), 1] | max | double %}
-{{ sql.floor('-least(w, %s) * %s' % (min_pts | double, grain)) }} / {{ grain }}
{%- endmacro %}

{# A weight, rounded up to a grain on which the whole table's sum is exact. #}
{% macro on_grain(snapshot) -%}
{% if snapshot.roles.weight %}-{{ sql.floor('-w / %s' % (snapshot.weight_grain | double)) }}
    * {{ snapshot.weight_grain | double }}
{%- else %}w{% endif %}
{%- endmacro %}

{# An aggregate: the rows' weight. #}
{% macro total_weight(snapshot) -%}
{% if snapshot.roles.weight %}sum({{ on_grain(snapshot) }})
{%- else %}{{ sql.as_double('count(*)') }}{% endif %}
{%- endmacro %}

{# A label as it is compared: NULL in place of NaN. #}
{% macro label(value, column) -%}
{% if column.kind == 'number' and column.type.upper().startswith(('DOU', 'FLO', 'REA')) %}
{{ sql.finite(sql.as_double(value)) }}
{%- else %}{{ sql.uncollated(value, column) }}{% endif %}
{%- endmacro %}

{# The same for a label that is held as text. #}
{% macro text_label(value, column) -%}
{% if column.kind == 'number' %}
CASE WHEN lower({{ value }}) NOT IN ('nan', '-nan') THEN {{ value }} END
{%- else %}{{ value }}{% endif %}
{%- endmacro %}

{# Whether a label that is held as text stands for noise. #}
{% macro is_noise(value, noise_label) -%}
{{ value }} IN ({{ sql.text(noise_label) }}, {{ sql.text(noise_label ~ '.0') }})
{%- endmacro %}
