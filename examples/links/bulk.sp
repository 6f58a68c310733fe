* A polymer capacitor, as a vendor would ship it.
.subckt bulk plus minus c=100u
L1 plus a 2.5n
R1 a b 15m
C1 b minus 'c'
.ends
