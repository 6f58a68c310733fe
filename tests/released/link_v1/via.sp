* A via, and a subcircuit that is not used.
.subckt via top bottom c=0.1p
L1 top bottom 0.3n
C1 bottom 0 'c'
.ends
.subckt other a b
R1 a b 1
.ends
