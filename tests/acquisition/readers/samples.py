"""Small files in each maker's layout, written for these tests. Each holds the same three points unless it says so."""

import io

import openpyxl

from bandwarden.files import OriginalFile, opener_of_files
from bandwarden_acquisition.readers import read_any, read_traces

FREQUENCIES_HZ = [100e6, 101e6, 102e6]
LEVELS = [-60.5, -30.25, -61.75]


def rows(pattern, scale=1.0):
    pairs = enumerate(zip(FREQUENCIES_HZ, LEVELS, strict=True))
    return "".join(pattern.format(i=i, f=f / scale, level=level) + "\n" for i, (f, level) in pairs)


def original(content, name="sample.dat"):
    return OriginalFile.of(name, content.encode() if isinstance(content, str) else content)


def traces_of(content):
    return read_traces(original(content))


def anything_in(content):
    return read_any(original(content), opener_of_files([]))


def workbook(table, first_row=1, first_column=1):
    book = openpyxl.Workbook()
    for row, cells in enumerate(table, first_row):
        for column, cell in enumerate(cells, first_column):
            book.active.cell(row, column, cell)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


E44XX_HEAD = (
    " 11/16/21   10:50:45,C:\\TRACE.CSV\nTitle:   ,\nModel:   ,{model}\nSerial Number:   ,MY1\0\n"
    "Center Frequency:  ,101000000,Hz\nSpan:  ,2000000,Hz\nResolution Bandwidth:  ,10000,Hz\nNum Points:  ,0003\n\n"
)

# The text of each format, and the fields that it states.
FORMATS = {
    "R&S analyser": (
        "sep=;\nType;FSV-7;\nRBW;10000,000000;Hz\nDetector;AUTOPEAK;\nx-Unit;Hz;\ny-Unit;dBm;\nTrace 1:;;\n"
        "Trace Mode;MAX HOLD;\nValues;3;\n" + rows("{f:.1f};{level};-99.5").replace(".", ",") + "Trace;2;\n"
        "Trace Mode;BLANK;\n",
        {"unit": "dBm", "rbw_hz": 1e4, "detector": "peak", "max_hold": True, "instrument": "FSV-7"},
    ),
    "R&S receiver": (
        "Type;ESR-7;\nMode;Receiver;\nx-Unit;Hz;\ny-Unit;dBµV;\nOverload;YES;\nScan 1:\nStart;100000000;Hz\n"
        "Stop;102000000;Hz\nRBW;120000;Hz\nTRACE 1:\nDetector;QUASI PEAK;\nValues;3;\n" + rows("{f:.1f};{level};"),
        {"unit": "dBuV", "rbw_hz": 120e3, "detector": "quasi-peak", "sweep_kind": "stepped", "overloaded": True},
    ),
    "R&S FPH": (
        "\ufeffName,Sweep,,,\nDate,10/14/2019,,,\nTime,12:30:00,,,\nInstrument,FPH - 1,,,\nLATITUDE,-0,30,36,\n"
        "LONGITUDE,110,15,0,\nCenter Frequency,101000000,Hz,,\nFrequency Offset,0,Hz,,\nSpan,2000000,Hz,,\n"
        "RF Input,75 Ohm,,,\nRBW,30000,Hz,,\nTrace Mode,Clear / Write,,,\nTrace Detector,Auto Peak,,,\n,,,,\n"
        "Frequency [Hz],Maximum [dBm],Minimum [dBm],,\n" + rows("{f:.0f},{level},-99,,"),
        {"rbw_hz": 3e4, "detector": "peak", "latitude_deg": -0.51, "longitude_deg": 110.25, "impedance_ohm": 75},
    ),
    "Keysight X-series": (
        "AllTrace\nSwept SA\nA.25.08,N9020A\n526 EMC ,01\nNumber of Points,3\nAverage Type,Power(RMS)\nRBW,9000\n"
        "RBW Filter BW,3dB\nTrace Type,Clearwrite,Average\nDetector,Normal,Average\nTrace Name,Trace1,Trace2\n"
        "X Axis Units,Hz\nY Axis Units,dBm\nDATA\n" + rows("{f:.0f},-893.01029995664,{level}"),
        {"detector": "rms", "averaging": "power", "nbw_hz": 9000 * 1.065, "name": "Trace2", "instrument": "N9020A"},
    ),
    "Keysight FieldFox": (
        "! FILETYPE CSV\n! MODEL N9912A\n! GPS_LATITUDE 21 01.5 N\n! GPS_LONGITUDE 105 51.0 W\n"
        "! DATA Freq,SA Max Hold,SA Blank\n! FREQ UNIT Hz\n! DATA UNIT dBm\nBEGIN\n"
        + rows("{f:.0f},{level},0") + "END\n",
        {"unit": "dBm", "rbw_hz": None, "max_hold": True, "latitude_deg": 21.025, "longitude_deg": -105.85},
    ),
    "Agilent E44xx": (
        E44XX_HEAD.format(model="E4402B") + ",Trace 1,Trace 2\nHz,dBm,dBm\n" + rows("{f:.3f}, {level}, -2.14748e+03"),
        {"unit": "dBm", "rbw_hz": 1e4, "detector": None, "instrument": "E4402B"},
    ),
    "Keysight N9320B": (
        E44XX_HEAD.format(model="N9320B") + rows("{i},{f:.1f}Hz,{level:e}dBm"),
        {"unit": "dBm", "rbw_hz": 1e4, "guessed_frequency_unit": None},
    ),
    "Agilent N9340B": (
        "File:\0,/a.CSV\0\nSystem Parameter:\0,Default Unit:dBm/Hz/s\0\n"
        "Start Freq\0,100000000.0\0,Stop Freq\0,102000000.0\0\nVBW\0,3000.0\0,AUTO\0,RBW\0,10000.0\0,MAN\0\n"
        "Trace Data:(Unit:dBuV)\0\nFrequency(Hz)\0,Trace1(WRITE)\0,\0\n" + rows("{f:.1f}\0,{level}\0,\0"),
        {"unit": "dBuV", "rbw_hz": 1e4, "vbw_hz": 3e3},
    ),
    "Siglent side by side": (
        "Machine Module,SSA3032X Plus\nY Axis Unit,dBm\nNumber of Points,3\nRBW,10000.0,Auto\nAverage Type,Log Pwr\n"
        "Trace Name,Trace A,Trace Name,Trace B,\nTrace Type,Blank,Trace Type,Average,\n"
        "Trace Detector,Sample,Trace Detector,Pos Peak,\nTrace Data,,Trace Data,,\n"
        + rows("{f:.0f},0,{f:.0f},{level},"),
        {"unit": "dBm", "rbw_hz": 1e4, "detector": "peak", "averaging": "log", "name": "Trace B"},
    ),
    "Tektronix": (
        "Spectrum,10/20/2023 3:37:42 PM\n[Global Parameters]\n,40000000,Hz\n[Parameters]\n"
        "Resolution Bandwidth,120000,Hz\n[Trace Parameters]\nTrace 1\nDetection,PlusPeak,\n[Traces]\n[Trace]\n"
        "Trace 1,,dBuVPerMeter,-1,-1\nNumberPoints,3\nXStart,100000000,Hz\n" + rows("{level},{f:.0f}"),
        {"unit": "dBuV/m", "rbw_hz": 120e3, "detector": "peak"},
    ),
    "Tektronix with levels alone": (
        "[Traces]\n[Trace]\nTrace 1,,dBm,-1,-1\nNumberPoints,3\nXStart,100000000,Hz\nXStop,102000000,Hz\n"
        + rows("{level}"),
        {"unit": "dBm"},
    ),
    "Rigol DSA": ("Trace1,\nFreq,,Amp,,\n" + rows("  {f:.0f},Hz,  {level}, dBm,"), {"unit": "dBm", "rbw_hz": None}),
    "Anritsu": (
        "<ANRITSU>\nMODEL=MS2720T\n# Begin TRACE A Setup\nRBW=0.030000\nUNITS=0.000000\nDETECTION=0.000000\n"
        "UI_DATA_POINTS=3\n# Setup Done\n# Begin TRACE A Data\n" + rows("P_{i}={level} , {f:.1f} MHz", 1e6)
        + "# Data Done\n# Begin TRACE B Data\n# Data Done\n",
        {"unit": "dBm", "rbw_hz": 3e4, "detector": None, "instrument": "MS2720T"},
    ),
    "Aim-TTi": (
        "Centre Frequency: 0101.000MHz,\nSpan: 0002.000MHz,\nRBW: 15kHz,\nReference Level: -20dBm,\n"
        + rows("{f:09.4f},{level}", 1e6),
        {"unit": "dBm", "rbw_hz": 15e3, "guessed_frequency_unit": None},
    ),
    "tinySA": (rows("{f:.0f}, {level}"), {"unit": None, "guessed_frequency_unit": "Hz"}),
    "RF Explorer": (rows("{f:.3f}\t{level}", 1e6), {"unit": None, "guessed_frequency_unit": "MHz"}),
    "rtl_power": (
        "2026-02-15, 12:29:54, 100000000, 103000000, 1000000.00, 1, -60.50, -30.25, -61.75, -61.75\n",
        {"unit": "dB", "rbw_hz": None, "nbw_hz": 1e6, "sweep_kind": "fft"},
    ),
    "hackrf_sweep": (
        "2026-02-15, 12:29:54.123456, 101500000, 102500000, 1000000.00, 20, -61.75\n"
        "2026-02-15, 12:29:54.223456, 99500000, 100500000, 1000000.00, 20, -60.50\n"
        "2026-02-15, 12:29:55.323456, 100500000, 101500000, 1000000.00, 20, -30.25\n",
        {"unit": "dB", "instrument": "hackrf_sweep"},
    ),
    "SM.1809": (
        "FileType Common Exchange Format 2.0\nLatitude 52.10.30N\nLongitude 005.15.00W\nFreqStart 100000\n"
        "FreqStop 102000\nFilterBandwidth 120\nLevelUnits dBuV/m\nDate 2026-06-25\nDataPoints 3\nDetector RMS\n\n"
        "23:59:58,-60.5,-30.25,-61.75\n",
        {"unit": "dBuV/m", "rbw_hz": 120e3, "detector": "rms", "latitude_deg": 52.175, "longitude_deg": -5.25},
    ),
    "typed": (
        "# RBW = 9 kHz\n# Detector: QP\nNo,Frequency (kHz),Level (dBuV),Limit (dBuV),Margin (dB),Result\n"
        + rows("{i},{f:.0f},{level},60,9,pass", 1e3),
        {"unit": "dBuV", "rbw_hz": 9e3, "detector": "quasi-peak"},
    ),
}  # fmt: skip

TOUCHSTONE = "! A pad\n# MHz S DB R 50\n100 -30 0 -6 10 -7 10 -31 0\n200 -30 0 -6.5 20 -7 20 -31 0\n"
KEYSIGHT_CORRECTION = (
    'Amplitude Correction\n"Bilog"\n"Serial 7"\nA.02.06,N9020A\nP13 EA3 UK6,01\nFrequency Unit,MHz\n'
    "Antenna Unit,dBuV/m\nFrequency Interpolation,Logarithmic\nBias Value,0.00\nDATA\n10.0,10.0\n1000.0,30.0\n"
)
# Each holds 1, 2 and 4 at -1, 0 and 1 ms.
TIME_FORMATS = {
    "typed": "Thời gian (ms);Công suất (dBm)\n-1;1,0\n0;2,0\n1;4,0\n",
    "typed, time second": "Power (dBm),Time (ms)\n1,-1\n2,0\n4,1\n",
    "Keysight": "x-axis,1\nsecond,Volt\n-1.0E-03,+1.0E+00\n+0.0E+00,+2.0E+00\n+1.0E-03,+4.0E+00\n",
    "Rigol": "X,CH1,Start,Increment,\nSequence,Volt,-1.0e-03,1.0e-03\n0,1.0e+00,\n1,2.0e+00,\n2,4.0e+00,\n",
    "Rigol DHO": "Time(s),CH1V\n-1e-3,1\n0,2\n1e-3,4\n",
    "Siglent": "Record Length,Analog:3\nVertical Units,CH1:V\nSource,CH1\nSecond,Value\n-0.001,1\n0,2\n0.001,4\n",
    "Tektronix MSO": "Model,MSO44\nRecord Length,3\nVertical Units,V\n\nTIME,CH1\n-0.001,1\n0,2\n0.001,4\n",
    "Tektronix TDS": "Record Length,3.0e+00,,  -0.001,  1.0,\nSource,CH1,,  0.000,  2.0,\n,,,  0.001,  4.0,\n",
    "R&S zero span": "Type;FSV;\nx-Unit;s;\ny-Unit;dBm;\nTrace 1:\nValues;3;\n-0.001;1;\n0;2;\n0.001;4;\n",
}
