SELECT {{ column | name }} FROM ({{ rows }}) AS stored_grid WHERE {{ column | name }} IS NOT NULL LIMIT 2
