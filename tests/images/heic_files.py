"""Small HEIC files that pillow-heif wrote, since the tests' own libraries only read the format.

Each is 24×16: a red square and a blue bar above white. Where there is alpha, it is half under the blue.
"""

import base64
import zlib


def _unpacked(text):
    return zlib.decompress(base64.b64decode(text))


TURNED = _unpacked(
    "eNpdUs1r1FAQn5esS4TaLlZxFSn1InUV2oJoEZGlW8WDi3jwUFAwfZu4g8nmkQSNtxW/wFP14KGH/QcUCkIPeuvFm1gQQdB6VPQg"
    "KkVKPzadeYmLdWCYmd/83sybeQ8ADrrxbdV0MAESH91x9n20XQBj0HdiGzI51Gx4Ye6DQhnDf3IOvUCyM1UFEwR7xsnMklwAQyN3"
    "e8gJYjHysof0kc4gtlwdcXYvBY4+SJzmTTkO/4CCS55NUNMrPdDkMXwHbKU8lHaMQWs0bLhHE9/TdfsVxj7kNYWFKlTkf0UlA7K3"
    "qEtNFCxyOxNMGvoJG+nqKsCAeY1O7KuKPpGmTDA1g9oNvTKqNuUqk0JsT8wWSsMvli+/u/KpcLxcIkzMcqLUniG6NSUWo/JYmSAY"
    "lIEXtqSXEL4Lim2C9mCknHwz1VxHpGfzbcvZ7aHENk3TD7xIsktsGVeYoF6iZfEoOzEMYl7oflT+3xcVIIp3DHPHvQdcGUPHzRP9"
    "shFJqiN0jywy8+ip37D56c+PiPnC7wOPX7cnL739vNGY765vpvfDxYePnqy/WUu/X5yu/ZlbcefS5bVjUWciWtisrUy/P/IFflxd"
    "ur7wq9O1h93ux2ffnlOtYvaI9TpUKLLAEAN6iiLpYbFb/wShI5K6fcMJ4XRyKvEVf8/RM1vIVZfv"
)
"""With a quarter turn to the right, stated in EXIF too, and with XMP."""

DEEP = _unpacked(
    "eNpjYGCQSSupLMhIzaxgAILczDRDEDs3MzGNgYEpNze1JJEBAhQzUnKKoGyGgszkEgY0YJKZk58MYrg4MDAxMIJYTBMhNBD4AMVA"
    "InfhIlpAbJGZmZcG5oFkRYGcVLAyoJqMsmRDBhRBJoQgX0FmSS4DVCXjmsyCogIg3ZJZkJwPFCsHKnNmZOEAMudYgBTJfWD48//X"
    "LwYGfuYEoA5xB0Yexv//QQqYwSqYgUp2MTkkAuW0nBgZUSUmsAgozNa9Gmt69oCzYyNITBJEMHIkAZVzuDAeLJYwkJgAtEU4OT+n"
    "KC85pwIozsvA1gAUEsksLkiF+tcBijWScxKBrmWQgLieQQBE/////wbIi0D6AjQ0BAoyKzJBGpm5uLiAVCHCV3N/wHz1B4evQCqQ"
    "fKUG9xVM4kATi3DqrtXLdm5QAAowgwgGRZCP2EA+OtgJCWSIAxhB1qsnllY4g3ilRXlWuQWp6VYZqWXJVkYGhqZWQKnMFCtwzChk"
    "FuTCkgwwFbA2MjGztjAwsbYxs3e0AMWkMotS06DyfEB9OeC0AgqHutyURFCi8tBgXM/ySWrisQanwPP3/kT8/8/w939r0cH2rkm/"
    "z9X8f+Uf6fxtYUnaSfu7v3SK51kUb/3r/CXyquYzhnexF9K3fpz3L1Eh7d/t1S/XAM1S02Bcx/lE+4RHWtrV/16lE+uL27IWL/Vj"
    "kiqfZHw7q4Y/67dDzXezWwAURLa2"
)
"""RGBA of 10 bits."""

PREMULTIPLIED = _unpacked(
    "eNpjYGCQSSupLMhIzaxgAILczDRDEDs3MzGNgYGpOje1JJEBAhQzUnKKoGyGgszkEgY0YJKZk58MYrg4MDAxMIJYTPMhNBB4AcVA"
    "Ii/hIlpAbJGZmZcG5oFkRYGcVLAyoJqMsmRDBhRBJoQgX0FmSS4DVCXjmsyCogIg3ZJZkJwPFCsHKnNmZOEAMudZgBTJfWD48//H"
    "DwYGfuYEoA5xB0Yexv//QQqYwSqYgUp2MTkkAuW0nBgZUSUmsAgobLobejnmDouJhABQjHECSEKgIQmonMOF8WCxhIEEUIhBODk/"
    "pygvOacCKM7LwNYAFBLJLC5IhfrXAYo1knMSga5lkIC4nkEARP////8GyItA+gI0NAQKMisyQRqZOThAXilE+Gr+D5iv/uDwFUgF"
    "kq/U4L6CSRxoYhGLXrUrezYTiG8EIpgEQD5iA/noYCckkCEOYATZqZ5YWuEM4pUW5VnlFqSmW2WkliVbGRkYmloBpTJTrMAxo5BZ"
    "kAtLMsBUwNrIxMzawsDE2sbM3tEC8n1mUWoaVJ4PqC8HnFYYwdYVpeaC2SDf1+SmJIKSmJsG43qWT1KFxxqcAkOqf/60/+f+/c92"
    "HYnS/n1vvvy/k5nKf1LdjXH+xxSd4nkWxVv/On+JvKr5jOFd7IX0rR/n/UtUSPt3e/XLNUCT1DQY13E+0T7hkZZ29b/H14n1xcqv"
    "Fi/1Y5Iqn2R8O6uGP+u3Q813s1sATIi0eg=="
)
"""RGBA, with its colours halved."""

TWO = _unpacked(
    "eNpjYGCQSSupLMhIzaxgAILczDRDEDs3MzGNgYFxaW5qSSIDBChmpOQUQdkMBZnJJQxowCQzJz8ZxHBxYGBiYASxGE9CaCDQBoqB"
    "RL4giTAwWGRm5qWBeSBZUSAnFaKMgSGjLNmQAUWQCSHIV5BZkssAVcnwL7OgqABIX8ssSM4H0oVAZc6MLBxA5vwfIEVyHxj+/PkB"
    "ZPIzJwB1iDsw8jD+/w9SwAxWwQxUsovJIREop+bEyIgqcaCJRSx61a7s2UwgvhGIYBJIAiplc2E8WHywE2i+cHJ+TlFeck4FUJSX"
    "ga0BKCSSWVyQCvWpAxRrJOckgtwpAXW3AIj+////DZDngPQFaDgAfVeRCfYcyAsKmQW5sEgAhitrIxMzawsDE5RmYIjLTUkERYa6"
    "BuM6zic6HB5ppbbxH45Hiv/Sn7qqb6oFR0b5JOPbWTX8Wb8dar6b3UJTev/D9YitVdiVAgBI/XVQ"
)
"""The red channel as grey, and a second picture of its negative."""

GRID = _unpacked(
    "eNpjYGCQSSupLMhIzUxmAILczDRDEDs3MzGNgYH5dW5qSSIDBChmpOQUQdkMBZnJJQxoQCAzJREoyMTMcINhAgMDo0hmTn4yI1DC"
    "xYGBl4GRgRGqDkZzMDBBGCz8cLE1DMxQsd1wsbUMLBAGawZcbB4DK4TBxgYXi2Fgg4olIZnHDmGw8yGZxwEV241kHifUUZFI5nFB"
    "xbbCxfwZuCEMTha4mC8DD1QsEC7mDvQxRGwGXEwf6HX5zMy8NDAPJC8K5KQyQcMkvSgzhQFJkBEUPBllyYaogszYBFmwCbJiE2TD"
    "JsiOTZADmyAnNkEubILc2AR5sAnyIgT5CjJLcmGJhNE2s6CoAMg+nVmQnA+kRTKLC1KhgXkDiIGJjKECqNWZkbkAymVgkPvA8Ofv"
    "jx8MDPzMCUBTJBwYeRj//wcpYAapYAYhuV1MDolASW0nRkY0mQUKjazTXnlqrstjkuLhAAmdABEcDqA0xe7CeLBog5ID0Brh5Pyc"
    "orzknAqwB9ga0JznAMUCBZkVmSABZg4OUKrLyizIhWUoYJ5gZmxlZmBiaWJmYWVghlAsEIoVQrFBKHYIxQGhOCEUF4TihlA8EIoX"
    "QjEwGGQWpaZBbVJJycxNBwc/E9AvLMCUwQaMcw5gbHIB44kHFAOsB3LBuZdhhQbjeskG0Zqt+7RVC6O27PNN2sMWeqfhuOz+7Pt/"
    "w0L3u8bbHj9a+PVkWOhf6+KU9ismV3ZpldYtcGzlDJo15fGf2Oq3lRvdz4WHCpSmsazf3zLlrEZ8seHa0sOvgrnqBWs/ylUeY7eQ"
    "YghI0fm7ZfsUjqzaBc1p3s6c5fFRPxbMfaUjWS+pufYS79nLjc7W96cdslIIWSzTc/LsjMO3i9b+995yguUE29O1Vl8bJ+QcALp1"
    "JcytK40Tfx3NuvRvk0DYaelnlXX5JuubVT6tU9iQavP6UeTPkq+V36Uf9x6ftjL8mFHle22d9v2fFIQ9hOaG2F84NzG73uJq6kGz"
    "4OLGA3vcuc7YORjZPLXzsE778TmgWNcvTuac8fsZJkcufXv0MkyG5Wrf1ieLKnNefT1Q5nNFWO5DKrOp69ljWbMEG4Q2NSyOm3+A"
    "5YhG0X431tLaXAM1kT+LmLenudlJgpLnLCyO3SfHO0GnXLPkXMTHSs39+715NZftW7o//fm842fWBZZ86vC8JNf0tVEg9vUB5gs8"
    "Njy1am0lUxtMgndJPXl4a0KV+8MncwsrBETPiDRcev5Mk23Kjxmek5cVPlPi999X6qD8r3qF0vHdS5gmbXgilXYjbW26l12TYORK"
    "0yVJE2cvShU4ln++wlFGruHcQmeg6yIgrvO7djRSu+vq0k/Zog+M1j1hs3j7O+7/q01rf2ldPm1+4r85S42y2tUDCQXnb6Wq+65d"
    "E//zkvgG3YIzdz53LFUrCvZgTuztOWK4fuYSEad9ynJle79wHBhNUqNJivpJyhts9m/V5/W3zn7Zq7k94ndKdtzsD8eDj9mLduv5"
    "eax+vpPbaPpO3Q9i4Y++cn+3qxaIm2KoNOvH46lZD36wKlbc7/KT2VDjnsmguPwy0DhPuHHvnH6HOxdtltb49SW1zWqeqfK+5euW"
    "f9X+4Jh0pK+s/1XK/j3WH6/tOL924m4/83vr+htEODnz3TPbN7l2H61ZnvDdEWiYM6phzvFt3z+/L95Wn/b/wFt5ix8xE3dDTJuZ"
    "dflw0vfHawvnRyv8jpudrSrWdYWzbr/h4rcFAkBjtMHGsBkvX3H/p8c872au3vqc3uzLdRKvKo4/2ph68qRo1mIHjZUbjr5ibwAA"
    "NA9GrQ=="
)
"""Repeated 9 times each way, and coded in tiles."""

THUMBNAILED = _unpacked(
    "eNpjYGCQSSupLMhIzUxmAILczDRDEDs3MzGNgYHJLze1JJEBAhQzUnKKoGyGgszkEgY0YJKZkw82xMWBgYmBEcRiKoLQDAzM6UAx"
    "IGC9CRNhmALEFpmZeWlgHkhWFMhJBSsDqskoSzZkQBFkQgjyFWSW5DJAVTL2ZhYUFQDp9MyC5HygWDlQmTMjM1CIYQJYkdwHhj9/"
    "f/xgYOBnTgDqkHBg5GH8/x+kgBmkghmE5HYxOSQCJbWcGBnRZBZIK6hE5i2ZNOvZA8UFBxoYGHgaQOItSUDl7C6MB4s2JDkAbRFO"
    "zs8pykvOqQAK8zKwAdUwiGQWF6RC/XsD6hyBgsyKTHCYcHBwAKlSSlyricW1Co2s016tw+ZYNqBjiw92ojnMAYo1knMSQa5QgAQr"
    "gwiI/v///wNQ2APpK9BoksssyIWlCmBEszQyMbMwMLG0srG0A0WkMotS06CyfCUZuUngxAA0j4U5NyURmGqYkzUY10smFX67IVqz"
    "dZ+2amHUln2+SXvYQu80HJfdn33/b1joftd42+NHC7+eDAv9a12c0n7F5MourdK6BY6tnEGzpjz+E1v9tnKj+7nwUIHSNJb1+1um"
    "nNWILzZcW3r4VTBXvWDtR7nKY+wWUgwBKTp/t2yfwpFVu6A5zduZszw+6seCua90JOslNdde4j17udHZ+v60Q1YKIYtlek6enXH4"
    "dtHa/95bTrCcYHu61upr44SobVo7meZ2z7vouOuwkmNHjel06zsyLwqDWKZ/PMve8XOjwpNP5nOn341jdZrxnG1+gYydW48C7/cF"
    "4XplW3baiz34/HfOKredTh9dWDot7F8IH5bR+8v23Dv0sZLt4SfzLooJsV+5EReS+mxSh4n84rIYzQUzpOstnkafqtX9J8/+KeV1"
    "9I1Oi+ue/7INjjev+H94/UQnjdcXopyqbSZ421kkbn7s32e6QaNkY7JdI+vzE/JS15Z1rwvKWlB+i6tpZcrF4zaSUhdFFgtc1M29"
    "sUhZd8baWy+EFqxM94k3eX2LfZKb07upa465ufC84/qi8dg0t2n6TA0HdpHNcjNeOKW4v93qtfdhxUS1Gbte2b1c2zDvf7Xz1vJP"
    "Fs6xal4iSxT2+U44yBkrIWIaKlRbZ3b3qdhm54eWU38z/rp9w5ipa6uFHnfVdt4dXQtT/5ctb94y9/sciQWKtjPqtu/54fNQvcoo"
    "dYLUIrF/x1MXvjaL05P5ktZTrD0t2+kW/2UdRrNjsq/WryhpcHg32ZbP6Zwxxxl5sWVzdrNcMvlr9Ppy+duf+47NXfHrqticXQt2"
    "mnx7n8v4NZHpexozD5Pkl/sb47+fSBTx6Nd8HH1Eg6dpRUv0jGslDg3nJM2Kyuu38bhO8LNuZBMs0KiQefOofb5P0K787+W/1y9i"
    "dt+7w1vbYUHSyaf9ynYCOnfLb0+W0jnf8W6SQceKl6cZgr92vVSoKFOPuLPyX9oyG2ZjparjezZPntBxrX79M/ZJN5o4NK9mrmNJ"
    "ffp/z4QbvbtcZu80cOo2bNy6LsPos2i7tNX5Nse4yNMtTPIzrxZH2N/UXCbiKeOlo6yv/0BQYGPCsRzZz6q3ip0ZF/A1vsrdveIJ"
    "80qWlUn27IzfI0w23Ao/tyX4ftbtGh6DwloD3nKLDecdOy4zKH5IMDgk7NI9ryGTyWpaxnFnOSa1S7K+PBlAReythm2KD/hXczD3"
    "gQoTUDZTfKkk+D5W8F7y9/Xffu3dyhPc/iRokY6j4IvPe1YssV+nbHExrNgt0vFNI6fM6661/xzWNLTk2TNLrpO2kTnYVndyjW7w"
    "sWlR/XHzTnBPl2Zpmsgfufv5V910hycyGn+XvzyrqMN84q9EcP73kropS+f8/L9mJ0vip3tfnvc7HHd4GT+jLmynRB/XjIXHOZ+9"
    "lBVvAABEs1pU"
)
"""Repeated likewise, with a thumbnail."""
