-- The forms that a file's text may have. parse(form, v), at the end, gives the value, or NULL if v
-- has another form.

{% set gap = " \\x{a0}\\x{202f}''’" %}
{% set space = '[ \\x{a0}\\x{202f}]*' %}
{% set currency = '[A-Z]{0,2}\\p{Sc}|EUR|USD|GBP|CHF|JPY|CNY|INR|AUD|CAD|SEK|NOK|DKK|PLN'
                  '|kr\\.?|zł|Kč' %}

{% macro is_padded(v, only_spaces) -%}
({{ v }} < '!' OR ends_with({{ v }}, ' ')
{%- if not only_spaces %}
 OR ends_with({{ v }}, chr(9)) OR ends_with({{ v }}, chr(10)) OR contains({{ v }}, chr(160))
{%- endif %})
{%- endmacro %}

{% macro trimmed(v) -%}
nullif(trim({{ v }}, concat(' ', chr(9), chr(10), chr(13), chr(160))), '')
{%- endmacro %}

{# Whether text is one of these words, or the same number as one of them. #}
{% macro is_listed(v, words) -%}
({{ sql.among(v, words) }}
 OR coalesce(list_contains([
{%- for word in words %}{{ sql.parse_double(sql.text(word)) }}{{ ', ' if not loop.last }}
{%- endfor %}], TRY_CAST({{ v }} AS DOUBLE)), FALSE))
{%- endmacro %}

{# Without the space around it, and NULL if it is empty or among the words for a gap. #}
{% macro entry(v, na_values) -%}
{% if na_values %}CASE WHEN NOT {{ is_listed(trimmed(v), na_values) }} THEN {{ trimmed(v) }} END
{%- else %}{{ trimmed(v) }}{% endif %}
{%- endmacro %}

{% macro is_present(v, missing) -%}
NOT {{ sql.among('lower(%s)' % v, missing) }}
{%- endmacro %}

{# Its currency or percent sign, or else ''. #}
{% macro unit(v) %}regexp_extract({{ v }}, '{{ currency }}|%'){% endmacro %}

{# Without that sign, and with a plain minus for −, brackets or a minus behind.
   In accounts, a currency sign with a dash is zero. #}
{% macro bare(v) -%}
regexp_replace(regexp_replace(regexp_replace(replace({{ v }}, '−', '-'),
    '^({{ currency }}){{ space }}-$|^-{{ space }}({{ currency }})$', '0'),
    '^([(+-]?){{ space }}(?:{{ currency }}){{ space }}|{{ space }}(?:{{ currency }}|%)(\)?)$',
    '\1\2'),
    '^\({{ space }}(.*?){{ space }}\)$|^(\d.*)-$', '-\1\2')
{%- endmacro %}

{# A pattern for a whole number, perhaps in thousands, or with commas in India's lakhs. #}
{% macro digits(group) -%}
([+-]?\d+|[+-]?[1-9]\d{0,2}(([{{ group }}]\d{3})+|([{{ gap }}]\d{3})+)
{%- if group == ',' %}|-?[1-9]\d?(,\d\d)+,\d{3}{% endif %})
{%- endmacro %}

{% macro decimal(mark, group) -%}
({{ digits(group) }}([{{ mark }}]\d*)?|[+-]?[{{ mark }}]\d+)(e[+-]?\d+)?
{%- endmacro %}

{% macro ungrouped(v, group) -%}
regexp_replace({{ bare(v) }}, '[{{ group }}{{ gap }}]', '', 'g')
{%- endmacro %}

{% macro number(v, mark, group) -%}
CASE WHEN regexp_full_match({{ bare(v) }}, '(?i){{ decimal(mark, group) }}|[+-]?(nan|inf|infinity)')
     THEN TRY_CAST(replace({{ ungrouped(v, group) }}, ',', '.')
                   || CASE WHEN contains({{ v }}, '%') THEN 'e-2' ELSE '' END AS DOUBLE) END
{%- endmacro %}

{% macro whole(v, group) -%}
CASE WHEN regexp_full_match({{ bare(v) }}, '{{ digits(group) }}') AND NOT contains({{ v }}, '%')
     THEN TRY_CAST({{ ungrouped(v, group) }} AS BIGINT) END
{%- endmacro %}

{% set times = ['', ' %H:%M', ' %H:%M:%S', ' %H:%M:%S.%f', ' %I:%M %p', ' %I:%M:%S %p',
                ', %H:%M:%S', ', %I:%M:%S %p'] %}

{# %Y would also take a year of two digits, and as one in antiquity. #}
{% macro ordered_date(v, days) -%}
CASE
{% for year, pattern in [('%Y', '[12]\\d{3}|9999'), ('%y', '\\d\\d')] %}
     WHEN regexp_matches({{ v }}, '^\w{1,9}[-/. ]+\w{1,9}[-/., ]+({{ pattern }})([ ,]|$)')
     THEN try_strptime({{ v }}, [
          {%- for day in days %}{{ times | each("'" ~ day ~ year ~ "{}'") }}, {% endfor %}])
{% endfor %}
END
{%- endmacro %}

{% macro cast_if(v, pattern, type) -%}
CASE WHEN regexp_full_match({{ v }}, '{{ pattern }}') THEN TRY_CAST({{ v }} AS {{ type }}) END
{%- endmacro %}

{% set iso = '(\\d{4}-\\d\\d-\\d\\d|(19|20)\\d\\d[-/]\\d\\d?[-/]\\d\\d?)' %}
{% set clock = '[ T]\\d\\d?:\\d\\d(:\\d\\d(\\.\\d+)?)?' %}
{% set zone = '(Z| UTC|[+-]\\d\\d(:?\\d\\d)?)' %}

{% macro parse(form, v) -%}
{% if form == 'integer' %}
CASE WHEN CAST(TRY_CAST({{ v }} AS BIGINT) AS VARCHAR) = {{ v }}
     THEN TRY_CAST({{ v }} AS BIGINT) END
{%- elif form == 'plain' %}
CASE WHEN NOT contains({{ v }}, '_') THEN TRY_CAST({{ v }} AS DOUBLE) END
{%- elif form == 'point' %}{{ number(v, '.', ',') }}
{%- elif form == 'comma' %}{{ number(v, ',', '.') }}
{%- elif form == 'whole_point' %}{{ whole(v, ',') }}
{%- elif form == 'whole_comma' %}{{ whole(v, '.') }}
{%- elif form == 'boolean' %}
CASE lower({{ v }}) WHEN 'true' THEN TRUE WHEN 'false' THEN FALSE END
{%- elif form == 'date' %}{{ cast_if(v, iso, 'DATE') }}
{%- elif form == 'timestamp' %}{{ cast_if(v, iso ~ '(' ~ clock ~ ')?', 'TIMESTAMP') }}
{%- elif form == 'zoned' %}{{ cast_if(v, iso ~ clock ~ zone, 'TIMESTAMPTZ') }}
{%- elif form == 'dmy' %}
{{ ordered_date(v, ['%d/%m/', '%d.%m.', '%d-%m-', '%d-%b-', '%d %b ', '%d %B ']) }}
{%- elif form == 'ymd' %}
CASE WHEN regexp_matches({{ v }}, '^\d\d[-/.]\d\d[-/.]\d\d( |$)')
     THEN try_strptime(translate({{ v }}, '/.', '--'),
                       ['%y-%m-%d', '%y-%m-%d %H:%M', '%y-%m-%d %H:%M:%S']) END
{%- elif form == 'mdy' %}{{ ordered_date(v, ['%m/%d/', '%m-%d-', '%b %d, ', '%B %d, ']) }}
{%- endif %}
{%- endmacro %}
