{# The number of a value's bin. With no side, each value is a bin. #}
{% macro bin_of(value, side) %}{{ sql.floor('%s / %s' % (value, side | double)) if side else value }}{% endmacro %}
