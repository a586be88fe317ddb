-- STING: the distribution of an attribute `a` in a cell, and the share of its values in a range.

{# Misfits, each about chi-squared with two degrees of freedom. The first is Jarque and Bera's. #}
{% macro normal(a) -%}
(power({{ sql.powerable(a ~ '_skewness') }}, 2) / 6 + power({{ a }}_kurtosis - 3, 2) / 24)
{%- endmacro %}

{% macro uniform(a) -%}
(power({{ sql.powerable(a ~ '_skewness') }}, 2) * 35 / 72
    + power({{ a }}_kurtosis - 1.8, 2) * 875 / 1152)
{%- endmacro %}

{% macro exponential(a) -%}
(power({{ a }}_deviation / nullif({{ a }}_mean - {{ a }}_min, 0) - 1, 2)
    + power({{ sql.powerable(a ~ '_skewness') }} - 2, 2) / 72)
{%- endmacro %}

{# The type that fits best, of those that a test of the moments does not reject at 1%. #}
{% macro distribution(a) -%}
CASE WHEN {{ a }}_count < 20 OR {{ a }}_kurtosis IS NULL
       OR {{ a }}_count * least({{ normal(a) }}, {{ uniform(a) }}, {{ exponential(a) }}) > 9.21
     THEN 'none'
     WHEN {{ normal(a) }} <= least({{ uniform(a) }}, {{ exponential(a) }}) THEN 'normal'
     WHEN {{ uniform(a) }} <= {{ exponential(a) }} THEN 'uniform' ELSE 'exponential' END
{%- endmacro %}

{# Columns under the names that the user sees. #}
{% macro shown(layout, columns) -%}
{% for column in columns %}
       {{ distribution(layout.distributions[column]) if column in layout.distributions
          else column }} AS {{ layout.names[column] | name }}{{ ',' if not loop.last }}
{% endfor %}
{%- endmacro %}

{# The most of a cell's values that can be `limit` or more, whatever their distribution: the bounds
   of Cantelli and Markov. With the sign -1, `limit` or less. #}
{% macro most_beyond(a, limit, sign, strictly) -%}
{% set near, far = (a ~ '_min', a ~ '_max') if sign > 0 else (a ~ '_max', a ~ '_min') %}
CASE WHEN {{ sign }} * ({{ limit | double }} - {{ far }}) {{ '>=' if strictly else '>' }} 0 THEN 0
     WHEN {{ sign }} * ({{ limit | double }} - {{ a }}_mean) <= 0 THEN 1
     ELSE least(({{ a }}_mean - {{ near }}) / ({{ limit | double }} - {{ near }}),
                1 / (1 + power(least(abs({{ limit | double }} - {{ a }}_mean)
                                     / greatest({{ a }}_deviation, {{ 1e-100 | double }}),
                                     {{ 1e50 | double }}), 2))) END
{%- endmacro %}

{# A limit, kept within nine deviations of the cell's values; and the same as a z-score. #}
{% macro near(a, limit) -%}
least(greatest({{ limit | double }}, {{ a }}_min - 9 * {{ a }}_deviation),
      {{ a }}_max + 9 * {{ a }}_deviation)
{%- endmacro %}

{% macro z_score(a, limit) -%}
least(greatest(({{ near(a, limit) }} - {{ a }}_mean) / {{ a }}_deviation, -8), 8)
{%- endmacro %}

{# The share of a cell's values below `limit`, by the distribution in the column `A_type`. #}
{% macro fitted_below(a, limit) -%}
{% set x, z = near(a, limit), z_score(a, limit) %}
CASE {{ a }}_type
     WHEN 'normal' THEN 1 / (1 + exp(-{{ z }} * (1.5976 + 0.070566 * {{ z }} * {{ z }})))
     WHEN 'uniform'
     THEN least(greatest(({{ x }} - {{ a }}_min) / ({{ a }}_max - {{ a }}_min), 0), 1)
     WHEN 'exponential'
     THEN 1 - exp(-least(greatest(({{ x }} - {{ a }}_min) / ({{ a }}_mean - {{ a }}_min), 0), 50))
END
{%- endmacro %}

{# An end of Wilson's interval for the share `A_fitted`, within the bounds that hold for certain,
   as a share of all the cell's rows. #}
{% macro estimate(a, z, sign) -%}
{% set p, n, square = a ~ '_fitted', a ~ '_count', (z * z) | double %}
CASE WHEN {{ n }} > 0 THEN {{ n }} / weight * (
    CASE WHEN {{ p }} IS NULL THEN {{ a }}_{{ 'most' if sign > 0 else 'least' }}
    ELSE least(greatest(
        ({{ p }} * {{ n }} + {{ square }} / 2 + {{ (sign * z) | double }}
         * sqrt(greatest({{ p }} * (1 - {{ p }}), 0) * {{ n }} + {{ square }} / 4))
        / ({{ n }} + {{ square }}), {{ a }}_least), {{ a }}_most) END
) ELSE 0 END
{%- endmacro %}
