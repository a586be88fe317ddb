SELECT avg({{ sql.as_double('least(w, %d)' % min_pts) }}) FROM ({{ rows }}) AS side
