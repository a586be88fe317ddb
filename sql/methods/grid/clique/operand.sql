{% from 'inputs/number.sql' import in_form %}
({{ in_form(field, false, '') }})
