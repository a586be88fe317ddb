SELECT min(abs({{ value }})) FROM {{ points }} WHERE {{ value }} <> 0
