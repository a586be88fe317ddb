{# The condition that a row takes part: it has its values and its time, and it weighs something. #}
(({{ ([] if metric.counts_gaps else roles.values) | each('{} IS NOT NULL', ' OR ' if metric.takes_gaps else ' AND ') or 'TRUE' }})
{{- ' AND coalesce(w, 0) > 0' if roles.weight }}{{ ' AND t IS NOT NULL' if roles.time }})
