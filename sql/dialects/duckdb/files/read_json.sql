SELECT *
FROM read_json(
    [{% for path in paths %}{{ sql.text(path) }}{{ ', ' if not loop.last }}{% endfor %}],
    records = true, sample_size = -1, maximum_sample_files = -1, union_by_name = true,
    map_inference_threshold = -1, field_appearance_threshold = 0
)
