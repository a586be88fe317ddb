* REPLACE ({% for name, type in casts.items() %}CAST({{ 'CAST(%s AS VARCHAR)' % name | name }} AS {{ type }}) AS {{ name | name }}{{ ', ' if not loop.last }}{% endfor %})
