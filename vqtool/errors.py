"""Every failure that vqtool expects. Anything else that escapes is a bug."""


class VqError(Exception):
    """A failure with a cause the user can act on. The message gives the cause and the way out."""


class UsageError(VqError):
    """Arguments that are wrong whatever the picture: an unknown scheme, key or value, or a conflict."""


class ImageError(VqError):
    """An ordinary image that cannot be read or written faithfully."""


class NoPicture(ImageError):
    """A sound file of a picture's format that holds something else, such as a DICOM report."""


class FormatError(VqError):
    """A `.vqz` or `.vqb` that is damaged, foreign or newer than this release."""


class TruncatedError(FormatError):
    """A `.vqz` that ends before its last layer."""


class CodebookError(VqError):
    """A codebook that is missing, or is not the one a file or scheme needs."""


class LimitError(VqError):
    """Input past a limit on pixels, codebook size or metadata size."""


class TargetError(VqError):
    """A size or PSNR that the scheme cannot reach. The message gives the nearest value it can."""


class TrainingError(VqError):
    """Too little data, or the wrong kind, to train on."""


class VqWarning(UserWarning):
    """Something the user should know about a picture that was coded all the same."""
