"""The NMR spectrum of a powder under magic-angle spinning. Draws it in spinning_sidebands.png."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import starode

# Gauss's rule in cos(beta) and even steps in gamma cover the sphere.
cosines, weights = np.polynomial.legendre.leggauss(24)
gammas = np.linspace(0, 2 * np.pi, 16, endpoint=False)
powder = starode.load(Path(__file__).with_name("spinning-powder.yaml")).average(
    {"beta": np.arccos(cosines), "gamma": gammas}, weights=np.outer(weights, np.ones_like(gammas))
)

signal, step = powder.u[:-1, 0].copy(), powder.t[1]
signal[0] /= 2  # the trapezoidal rule
points = 8 * len(signal)
frequencies = np.fft.fftshift(np.fft.fftfreq(points, step))
spectrum = np.fft.fftshift(np.fft.fft(signal, points)).real * step

plt.plot(frequencies / 1000, spectrum)
plt.xlim(-12, 12)
plt.xlabel("frequency, kHz")
plt.title("Spinning sidebands")
plt.savefig("spinning_sidebands.png")
