import jaxswaption as js
from tests.cases import Case

GAUSSIAN = js.Vasicek([0.5, 0.03], 0.01, [0.012, 0.009], 0.01, -0.7)
CIR = js.CIR([0.3, 0.02], [0.02, 0.04], [0.06, 0.045], [0.01, 0.04])
JUMPS = js.JumpGaussian(js.Vasicek(0.05, 0.0, 0.008, 0.0), 0.5, 0.005, 0.3, 0.004)
BDFS = js.BDFS(0.1, 0.5, 0.03, 0.015, 0.4, 9e-5, 0.01, 0.3, [0.03, 0.03, 8e-5])

CASES = [
    Case("affine-cir", CIR, js.LowerBound()),
    Case("affine-gaussian", GAUSSIAN, js.LowerBound("geometric"), slow=True),
    Case("affine-jumps", JUMPS, js.LowerBound(), slow=True),
    Case("affine-bdfs", BDFS, js.LowerBound(), slow=True),
]
