SELECT {% for cast in casts %}c{{ loop.index }}{{ '::' ~ cast if cast }}{{ ', ' if not loop.last }}{% endfor %}

FROM (
{{ rows }}
) AS fetched ({{ range(1, casts | length + 1) | each('c{}') }})
