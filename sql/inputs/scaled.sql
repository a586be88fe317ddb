{# A value on its scale. A column with no spread has 1 for it, and its rounding noise becomes 0. #}
{% set offset = '(%s - centre_%s)' % (value, value) %}
{% if share %}
CASE WHEN spread_{{ value }} = 1 AND abs{{ offset }} <= abs(centre_{{ value }}) * {{ (2 * share) | double }} AND (abs{{ offset }} < {{ 0.5 | double }} OR abs(centre_{{ value }}) > {{ (2 ** 53) | double }}) THEN 0 ELSE {{ offset }} / spread_{{ value }} END
{% else %}
{{ offset }} / spread_{{ value }}
{% endif %}
