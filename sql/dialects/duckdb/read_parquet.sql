SELECT *
FROM read_parquet([{% for path in paths %}{{ sql.text(path) }}{{ ', ' if not loop.last }}{% endfor %}], union_by_name = true)
