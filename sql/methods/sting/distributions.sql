{# The type that fits an attribute best, of those that a test of its moments does not reject at 1%.
   Each misfit is about chi-squared with two degrees of freedom; the normal one is Jarque and Bera's. #}
{% macro distribution(a) -%}
{% set skewness, kurtosis = sql.powerable(a ~ '_skewness'), a ~ '_kurtosis' %}
{% set normal = '(power(%s, 2) / 6 + power(%s - 3, 2) / 24)' % (skewness, kurtosis) %}
{% set uniform = '(power(%s, 2) * 35 / 72 + power(%s - 1.8, 2) * 875 / 1152)' % (skewness, kurtosis) %}
{% set exponential = '(power(%s_deviation / nullif(%s_mean - %s_min, 0) - 1, 2) + power(%s - 2, 2) / 72)' % (a, a, a, skewness) %}
{% set best = 'least(%s, %s, %s)' % (normal, uniform, exponential) %}
CASE WHEN {{ a }}_count < 20 OR {{ kurtosis }} IS NULL OR {{ a }}_count * {{ best }} > 9.21 THEN 'none'
            WHEN {{ normal }} <= least({{ uniform }}, {{ exponential }}) THEN 'normal'
            WHEN {{ uniform }} <= {{ exponential }} THEN 'uniform' ELSE 'exponential' END
{%- endmacro %}

{# Columns under the names that the user sees, each after a comma. #}
{% macro shown(layout, columns) -%}
{% for column in columns %}
     , {{ distribution(column.split('_')[0]) if column.endswith('_distribution') else column }} AS {{ layout.names[column] | name }}
{% endfor %}
{%- endmacro %}

{# The most of a cell's values that can be `limit` or more, whatever their distribution: the bounds
   of Cantelli and Markov. With the sign -1, `limit` or less. #}
{% macro most_beyond(a, limit, sign, strictly) -%}
{% set near, far = (a ~ '_min', a ~ '_max') if sign > 0 else (a ~ '_max', a ~ '_min') %}
{% set limit = [[limit, 1e200] | min, -1e200] | max | double %}
CASE WHEN {{ sign }} * ({{ limit }} - {{ far }}) {{ '>=' if strictly else '>' }} 0 THEN 0
                WHEN {{ sign }} * ({{ limit }} - {{ a }}_mean) <= 0 THEN 1
                ELSE least(({{ a }}_mean - {{ near }}) / ({{ limit }} - {{ near }}),
                           1 / (1 + power(least(abs({{ limit }} - {{ a }}_mean) / greatest({{ a }}_deviation, {{ 1e-100 | double }}), {{ 1e50 | double }}), 2))) END
{%- endmacro %}

{# The share of a cell's values below `limit`, by the distribution in the column `A_type`. #}
{% macro fitted_below(a, limit) -%}
{% set limit = 'least(greatest(%s, %s_min - 9 * %s_deviation), %s_max + 9 * %s_deviation)' % ([[limit, 1e200] | min, -1e200] | max | double, a, a, a, a) %}
{% set z = 'least(greatest((%s - %s_mean) / %s_deviation, -8), 8)' % (limit, a, a) %}
CASE {{ a }}_type
                WHEN 'normal' THEN 1 / (1 + exp(-{{ z }} * (1.5976 + 0.070566 * {{ z }} * {{ z }})))
                WHEN 'uniform' THEN least(greatest(({{ limit }} - {{ a }}_min) / ({{ a }}_max - {{ a }}_min), 0), 1)
                WHEN 'exponential' THEN 1 - exp(-least(greatest(({{ limit }} - {{ a }}_min) / ({{ a }}_mean - {{ a }}_min), 0), 50)) END
{%- endmacro %}

{# An end of Wilson's interval for the share `A_fitted`, within the bounds that hold for certain. #}
{% macro estimate(a, z, sign) -%}
{% set p, n, square = a ~ '_fitted', a ~ '_count', (z * z) | double %}
CASE WHEN {{ p }} IS NULL THEN {{ a }}_{{ 'most' if sign > 0 else 'least' }} ELSE least(greatest(
           ({{ p }} * {{ n }} + {{ square }} / 2 + {{ (sign * z) | double }} * sqrt(greatest({{ p }} * (1 - {{ p }}), 0) * {{ n }} + {{ square }} / 4)) / ({{ n }} + {{ square }}),
           {{ a }}_least), {{ a }}_most) END
{%- endmacro %}
