SELECT {{ range(count) | each('l{}') }} FROM {{ labels }} ORDER BY place
