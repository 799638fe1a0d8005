sources:
  - name: town
    tables:
      - name: tracts
      - name: districts
