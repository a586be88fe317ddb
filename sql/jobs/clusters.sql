SELECT DISTINCT {{ label | name }} FROM ({{ labels }}) AS labels WHERE {{ label | name }} >= 0
