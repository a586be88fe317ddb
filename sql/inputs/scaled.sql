{# A value on its scale. A column with no spread has 1 for it, and its rounding noise becomes 0. #}
{% set offset, size = '(%s - centre_%s)' % (value, value), 'abs(centre_%s)' % value %}
{% if share %}
CASE WHEN spread_{{ value }} <> 1 THEN {{ offset }} / spread_{{ value }} WHEN abs{{ offset }} < least({{ size }} * {{ (2 * share) | double }}, CASE WHEN {{ size }} > {{ (2 ** 53) | double }} THEN {{ size }} ELSE {{ 0.5 | double }} END) THEN 0 ELSE {{ offset }} END
{% else %}
{{ offset }} / spread_{{ value }}
{% endif %}
