-- Every field as text, exactly as it stands in the file.
SELECT *
FROM read_csv(
    [{% for path in paths %}{{ sql.text(path) }}{{ ', ' if not loop.last }}{% endfor %}],
    header = true, all_varchar = true, union_by_name = true
)
