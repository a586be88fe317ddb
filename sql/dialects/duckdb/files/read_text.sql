{% for pattern, piece, is_gzip in files %}
{% set names = piece.layout.names %}
SELECT {% for name in names %}nullif(CASE WHEN starts_with(c{{ loop.index }}, ' ') OR ends_with(c{{ loop.index }}, ' ') THEN trim(c{{ loop.index }}) ELSE c{{ loop.index }} END, '') AS {{ name | name }}{{ ', ' if not loop.last }}{% endfor %}

FROM read_csv(
    {{ sql.text(pattern) }}, auto_detect = false, header = {{ piece.layout.skipped > 0 }},
    delim = {{ sql.text(piece.delimiter) }}, quote = '"', escape = '"', max_line_size = 8000000,
{% if is_tidy %}
    new_line = '\n',
{% endif %}
    compression = '{{ 'gzip' if is_gzip else 'none' }}',
    columns = { {{ range(1, names | length + 1) | each("'c{}': 'VARCHAR'") }} }
)
WHERE coalesce({{ range(1, names | length + 1) | each('c{}') }}) IS NOT NULL
{{ 'UNION ALL BY NAME' if not loop.last }}
{% endfor %}
