machine:
  nodeLabels:
    example.com/place: {{ printf "%s-%02d" .Data.site .Node.Data.rack }}
