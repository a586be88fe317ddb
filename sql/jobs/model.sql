-- The model's rows. The checks that end its definition are known only once the drafts are written.
SELECT {{ columns[:-1] | map('name') | each }}, definition || {{ sql.text(ending) }} AS definition
FROM {{ runs }}
