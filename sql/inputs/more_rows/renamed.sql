-- The new rows under the old ones' names.
SELECT {% for ours, theirs in names.items() if theirs %}{{ ', ' if not loop.first }}{{ theirs | name }} AS {{ ours | name }}{% endfor %}

FROM (
{{ rows }}
) AS given
