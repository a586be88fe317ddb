{# The forms that text may have. parse(form, v) gives the value, or NULL if v has another form. #}

{% set gap = " \\x{a0}\\x{202f}''’" %}

{# Without a currency or percent sign, and with a plain minus for −, brackets or a minus behind. #}
{% macro bare(v) -%}
regexp_replace(regexp_replace(replace({{ v }}, '−', '-'), '^\((.*)\)$|^(\d.*)-$', '-\1\2'), '^([+-]?)[$€£¥][{{ gap }}]?|[{{ gap }}]?[$€£¥%]$', '\1', 'g')
{%- endmacro %}

{% macro digits(group) -%}
([+-]?\d+|-?[1-9]\d{0,2}([{{ group }}{{ gap }}]\d{3})+{{ '|-?[1-9]\\d?(,\\d\\d)+,\\d{3}' if group == ',' }})
{%- endmacro %}

{% macro ungrouped(v, group) %}regexp_replace({{ bare(v) }}, '[{{ group }}{{ gap }}]', '', 'g'){% endmacro %}

{% macro number(v, mark, group) -%}
CASE WHEN regexp_full_match({{ bare(v) }}, '(?i)({{ digits(group) }}([{{ mark }}]\d*)?|[+-]?[{{ mark }}]\d+)(e[+-]?\d+)?|[+-]?(nan|inf|infinity)')
     THEN TRY_CAST(replace({{ ungrouped(v, group) }}, ',', '.') || CASE WHEN ends_with({{ v }}, '%') THEN 'e-2' ELSE '' END AS DOUBLE) END
{%- endmacro %}

{% macro whole(v, group) -%}
CASE WHEN regexp_full_match({{ bare(v) }}, '{{ digits(group) }}') AND NOT ends_with({{ v }}, '%')
     THEN TRY_CAST({{ ungrouped(v, group) }} AS BIGINT) END
{%- endmacro %}

{% macro ordered_date(v, days) -%}
CASE WHEN regexp_matches({{ v }}, '^\w{1,9}[-/. ]+\w{1,9}[-/., ]+\d\d') THEN try_strptime({{ v }}, [
{%- for day in days %}{% for time in ['', ' %H:%M', ' %H:%M:%S', ' %I:%M %p', ' %I:%M:%S %p'] %}'{{ day }}{{ time }}', {% endfor %}{% endfor -%}
]) END
{%- endmacro %}

{% set iso = '\\d{4}[-/]\\d\\d?[-/]\\d\\d?' %}
{% set clock = '[ T]\\d\\d?:\\d\\d(:\\d\\d(\\.\\d+)?)?' %}

{% macro parse(form, v) -%}
{% if form == 'integer' %}CASE WHEN CAST(TRY_CAST({{ v }} AS BIGINT) AS VARCHAR) = {{ v }} THEN TRY_CAST({{ v }} AS BIGINT) END
{%- elif form == 'plain' %}CASE WHEN NOT contains({{ v }}, '_') THEN TRY_CAST({{ v }} AS DOUBLE) END
{%- elif form == 'point' %}{{ number(v, '.', ',') }}
{%- elif form == 'comma' %}{{ number(v, ',', '.') }}
{%- elif form == 'whole_point' %}{{ whole(v, ',') }}
{%- elif form == 'whole_comma' %}{{ whole(v, '.') }}
{%- elif form == 'boolean' %}CASE lower({{ v }}) WHEN 'true' THEN TRUE WHEN 'false' THEN FALSE END
{%- elif form == 'date' %}CASE WHEN regexp_full_match({{ v }}, '{{ iso }}') THEN TRY_CAST({{ v }} AS DATE) END
{%- elif form == 'timestamp' %}CASE WHEN regexp_full_match({{ v }}, '{{ iso }}({{ clock }})?') THEN TRY_CAST({{ v }} AS TIMESTAMP) END
{%- elif form == 'zoned' %}CASE WHEN regexp_full_match({{ v }}, '{{ iso }}{{ clock }}(Z| UTC|[+-]\d\d(:?\d\d)?)') THEN TRY_CAST({{ v }} AS TIMESTAMPTZ) END
{%- elif form == 'dmy' %}{{ ordered_date(v, ['%d/%m/%y', '%d/%m/%Y', '%d.%m.%Y', '%d-%m-%Y', '%d-%b-%y', '%d-%b-%Y', '%d %b %Y', '%d %B %Y']) }}
{%- elif form == 'mdy' %}{{ ordered_date(v, ['%m/%d/%y', '%m/%d/%Y', '%m-%d-%Y', '%b %d, %Y', '%B %d, %Y']) }}
{%- endif %}
{%- endmacro %}

{% macro is_present(v, missing) -%}
lower({{ v }}) NOT IN ({% for word in missing %}{{ sql.text(word) }}{{ ', ' if not loop.last }}{% endfor %})
{%- endmacro %}
