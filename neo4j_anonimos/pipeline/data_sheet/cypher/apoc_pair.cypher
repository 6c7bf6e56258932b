{% with start = pair[0], end = pair[1] %}
{% include "cypher/apoc_routes.cypher" %}
{% endwith %}
