format: jb-book
root: book/intro
parts:
  - caption: Inverting the SIRD model
    numbered: 1
    chapters:
      - file: book/model
      - file: book/inversion
      - file: book/data
      - file: book/estimation
      - file: book/simulation
      - file: book/aggregation
      - file: book/herd-immunity
  - caption: Other approaches
    numbered: 1
    chapters:
      - file: book/bayesian
      - file: book/comparison
      - file: book/april
      - file: book/heritage
  - caption: Putting them to the test
    numbered: 1
    chapters:
      - file: book/scorecard
      - file: book/robust
      - file: book/forecasting
      - file: book/how-well
      - file: book/hindsight
  - caption: In closing
    numbered: 1
    chapters:
      - file: book/related
      - file: book/conclusion
  - caption: Use it
    chapters:
      - file: book/atlas
      - file: book/guide
      - file: book/api
  - caption: Reference
    chapters:
      - file: book/running
      - file: book/benchmarks
      - file: book/notation
      - file: book/references
