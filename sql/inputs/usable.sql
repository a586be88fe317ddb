{# The condition that a row takes part: it lacks no value, and it weighs something. #}
({{ values | each('{} IS NOT NULL', ' AND ') }}{{ ' AND coalesce(w, 0) > 0' if weighted }})
