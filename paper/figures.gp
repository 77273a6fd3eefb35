# Draws the data that the program `paper` writes. Run both in the same directory.
set terminal pngcairo size 900,560 font "sans,12" linewidth 1.5
set linetype 1 linecolor rgb "#0072b2" linewidth 1.5 pointtype 7
set linetype 2 linecolor rgb "#d55e00" linewidth 1.5 pointtype 5
set linetype 3 linecolor rgb "#009e73" linewidth 1.5 pointtype 9
set linetype 4 linecolor rgb "#cc79a7" linewidth 1.5 pointtype 13
set style data linespoints
set pointsize 0.8
set grid linecolor rgb "#d0d0d0"
set key below Left reverse height 1

set output "delta.png"
set title "The matrix of δ is I: φ_M(t)^T φ_M(0.4) gathers at t = 0.4"
set xlabel "t"
plot "delta.dat" using 1:2 with lines title "M = 16", "" using 1:3 with lines title "M = 64"

set output "diagonal.png"
set title "e^t Θ(t − s) at s = 0.5: the series takes half the value on the diagonal"
plot "diagonal.dat" using 1:2 with lines title "φ(t)^T F φ(s), M = 60", \
     "" using 1:3 with fsteps title "the ring's kernel", \
     "" every ::200::200 using 1:2 with points linetype 1 pointsize 1.6 title "series at t = s"

set logscale y
set format y "10^{%T}"

set output "picard.png"
set title "Picard's iteration for a forced 2 × 2 system"
set xlabel "k"
plot "picard.dat" using 1:2 linetype 1 title "|U − U_k|", \
     "" using 1:3 with lines linetype 1 dashtype 2 title "its bound", \
     "" using 1:4 linetype 2 title "|A^{⋆k}|", \
     "" using 1:5 with lines linetype 2 dashtype 2 title "|A|^k / (k − 1)!"

set output "decay.png"
set title "Entries decay away from the diagonal: f = 1/(1.25 − t), g = e^t"
set xlabel "|k − l|"
plot "decay.dat" using 1:3 title "largest entry of F", "" using 1:4 title "largest entry of FG", \
     "" using 1:2 with lines linecolor "black" dashtype 2 title "4 ρ^{|k − l|}"

set xlabel "M"
set ylabel "largest error"

set output "convergence.png"
set title "The series of Θ(t − s) / (1.25 − t) converges geometrically at s = 0 alone"
plot "convergence.dat" using 1:2 title "s = 0, whole rows of F", \
     "" using 1:3 title "s = 0, the block F_M", "" using 1:4 title "s = 0.3"

set output "truncation.png"
set title "One linear system for u′ = (0.5 − 5i sin 10t) u"
plot "truncation.dat" using 1:2 title "as printed", "" using 1:3 title "rows zeroed", \
     "" using 1:4 title "δ taken out", "" using 1:5 title "the same at t = 1"

unset logscale y
unset grid
unset key
set format y "%g"
set format cb "10^{%g}"
set palette defined (0 "white", 1 "#c6dbef", 2 "#4292c6", 3 "#08306b")
set cbrange [-17:0]
set autoscale fix
set yrange [*:*] reverse
set size ratio -1
set xlabel "l"
set ylabel "k"

set output "bandwidth.png"
set title "The entries of B^{(6)}: 7 diagonals on each side"
plot "bandwidth.dat" matrix with image

set terminal pngcairo size 1200,560 font "sans,12"
set output "inverse.png"
set multiplot layout 1,2 title "The entries of (I + C)(I − A) − I, in 2 × 2 blocks of size 30"
set title "padded, multiplied, then cut"
plot "inverse.dat" matrix with image
set title "cut, then multiplied"
plot "inverse-cut.dat" matrix with image
unset multiplot
