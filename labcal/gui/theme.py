"""Light and dark."""

from typing import NamedTuple

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication


class Theme(NamedTuple):
    window: str
    base: str
    stripe: str
    line: str
    text: str
    faint: str
    accent: str
    alarm: str
    notice: str  # a background
    curves: tuple[str, ...]


LIGHT = Theme(
    "#eef1f5",
    "#ffffff",
    "#f5f7fa",
    "#c9d0da",
    "#17202b",
    "#586474",
    "#0b5cad",
    "#b3261e",
    "#fff3cd",
    ("#0b5cad", "#d55e00", "#00805d", "#8c4a9e"),
)
DARK = Theme(
    "#161b22",
    "#0e1217",
    "#141a21",
    "#364150",
    "#e4e9f0",
    "#9aa7b6",
    "#5aa9f5",
    "#ff8a80",
    "#4a3b0c",
    ("#5aa9f5", "#ffa552", "#3fd0a0", "#d59be6"),
)

_STYLE = """
#header {{ background: #0d2b4d; }}
#header QLabel {{ color: #ffffff; }}
#brand {{ font-size: 15pt; font-weight: 600; padding: 0 14px 0 6px; }}
#header QPushButton[page] {{ color: #c5d5e8; background: none; border: none; border-radius: 0;
    border-bottom: 3px solid transparent; padding: 11px 18px 8px; font-size: 11pt; }}
#header QPushButton[page]:checked {{ color: #ffffff; border-bottom-color: #6db7ff; }}
#header QLabel#simulated {{ color: #1a1400; background: #ffc933; font-weight: 700; padding: 5px
    12px; border-radius: 3px; }}
QPushButton {{
    background: {base}; border: 1px solid {line}; border-radius: 4px; padding: 5px 13px; }}
QPushButton:hover, QPushButton:focus {{ border-color: {accent}; }}
QPushButton:disabled {{ color: {faint}; background: {window}; }}
QPushButton[primary]:enabled {{
    background: #0b5cad; border-color: #0b5cad; color: #ffffff; font-weight: 600; }}
#header QPushButton#stop {{ background: #c62828; color: #ffffff; border: 2px solid #ffffff;
    font-weight: 700; padding: 6px 20px; }}
QGroupBox {{ background: {base}; border: 1px solid {line}; border-radius: 5px; margin-top: 22px;
    font-weight: 600; }}
QGroupBox::title {{ subcontrol-origin: margin; left: 2px; top: 2px; color: {accent}; }}
QLineEdit {{ border: 1px solid {line}; border-radius: 3px; padding: 3px; background: {base}; }}
QLineEdit:focus {{ border-color: {accent}; }}
QHeaderView::section {{ background: {window}; border: none; border-bottom: 1px solid {line};
    padding: 3px 6px; font-weight: 600; }}
QTableView, QListView, QPlainTextEdit {{ border: 1px solid {line}; }}
QProgressBar {{
    border: 1px solid {line}; border-radius: 3px; background: {base}; max-height: 12px; }}
QProgressBar::chunk {{ background: {accent}; }}
QLabel[help] {{ color: {faint}; font-size: 8pt; }}
QLabel[problem] {{ color: {alarm}; font-weight: 600; }}
QLabel[large] {{ font-size: 12pt; font-weight: 600; }}
#notice {{ background: {notice}; border-bottom: 1px solid {line}; }}
"""


def apply(theme: Theme) -> None:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    palette, role = QPalette(QColor(theme.window)), QPalette.ColorRole
    colours = {
        theme.window: [role.Window],
        theme.base: [role.Base, role.Button, role.ToolTipBase],
        theme.stripe: [role.AlternateBase],
        theme.text: [role.Text, role.WindowText, role.ButtonText, role.ToolTipText],
        theme.faint: [role.PlaceholderText],
    }
    for colour, roles in colours.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    palette.setColor(role.Highlight, QColor("#0b5cad"))
    palette.setColor(role.HighlightedText, QColor("#ffffff"))
    application.setPalette(palette)
    application.setStyleSheet(_STYLE.format(**theme._asdict()))
