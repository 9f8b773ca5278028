//! What a column of a matrix can hold, and the headings that say so.

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Field {
    Bus,
    MessageName,
    Id,
    Pgn,
    Priority,
    SourceAddress,
    FrameFormat,
    /// "Normal" or "NM" in most sheets, and the frame format in some.
    MessageType,
    IsExtended,
    IsFd,
    Transport,
    MessageLength,
    Cycle,
    Senders,
    MessageComment,
    SendType,
    FastCycle,
    Repetitions,
    Delay,
    Groups,
    SignalName,
    StartByte,
    StartBit,
    EndBit,
    /// As J1939 writes it: `4.1` or `4-5`, counted from 1.
    Position,
    Length,
    ByteOrder,
    IsIntel,
    IsMotorola,
    Type,
    IsSigned,
    Factor,
    Divisor,
    Offset,
    Formula,
    /// `0.1 V`, or a unit alone.
    FactorAndUnit,
    Minimum,
    Maximum,
    Range,
    Unit,
    Initial,
    Values,
    /// The name of the one value that `Values` has in the same row. Without such a value, a range.
    ValueName,
    Receivers,
    Multiplexer,
    MultiplexerValues,
    Comment,
    SignalSendType,
    Spn,
    Attributes,
    NodeAttributes,
    /// In our own CSV files, marks a row that is of no message.
    Entry,
    /// Marks what the node in its heading sends and receives.
    Node,
    /// Understood, and of no use to a database.
    Ignored,
    /// The heading does not say whether it is of the message or of the signal.
    AnyName,
    AnyLength,
}

use Field::*;

/// The fields that `--column` can name. What follows a `:` is taken as a remark in the column's heading.
pub const OPTION_NAMES: &[(&str, Field)] = &[
    ("message", MessageName),
    ("id", Id),
    ("id-hex:hex", Id),
    ("id-decimal:dec", Id),
    ("pgn", Pgn),
    ("frame-format", FrameFormat),
    ("message-length", MessageLength),
    ("cycle", Cycle),
    ("sender", Senders),
    ("message-comment", MessageComment),
    ("signal", SignalName),
    ("start-byte", StartByte),
    ("start-byte-from-0:from 0", StartByte),
    ("start-byte-from-1:from 1", StartByte),
    ("start-bit", StartBit),
    ("start-bit-from-0:from 0", StartBit),
    ("start-bit-from-1:from 1", StartBit),
    ("end-bit", EndBit),
    ("j1939-position", Position),
    ("length:bits", Length),
    ("length-in-bytes:bytes", Length),
    ("byte-order", ByteOrder),
    ("type", Type),
    ("signed", IsSigned),
    ("factor", Factor),
    ("divisor", Divisor),
    ("offset", Offset),
    ("formula", Formula),
    ("minimum", Minimum),
    ("maximum", Maximum),
    ("range", Range),
    ("unit", Unit),
    ("initial", Initial),
    ("values", Values),
    ("receivers", Receivers),
    ("multiplexer", Multiplexer),
    ("multiplexer-values", MultiplexerValues),
    ("comment", Comment),
    ("bus", Bus),
    ("ignore", Ignored),
];

/// Words that open a heading about a message, longer ones before their beginnings.
pub const MESSAGE_PREFIXES: &str = "canmessage canmsg canframe message msg frame botschafts botschaft nachrichten nachricht parametergroup \
     pgn pg pdu can 报文 消息 帧";
/// Words that open a heading about a signal.
pub const SIGNAL_PREFIXES: &str = "cansignal signal sig parameter spn sp field physical phys 信号 参数 字段";

/// The usual headings, in lower case and with only their letters and digits. Any may follow a prefix.
pub const HEADINGS: &[(Field, &str)] = &[
    (Bus, "bus busname canbus network networkname netzwerk 网段 总线"),
    (MessageName, "message msg frame botschaft nachricht canmessage pdu acronym 报文 消息"),
    (Id, "id identifier arbitrationid arbid cobid kennung identifikator 标识符 id号"),
    (Pgn, "pgn parametergroupnumber 参数组编号"),
    (Priority, "priority defaultpriority prio prioritaet 优先级"),
    (SourceAddress, "sourceaddress sa quelladresse 源地址"),
    (FrameFormat, "frameformat idformat idtype idtyp identifiertype cantype vframeformat 帧格式 帧类型"),
    (IsExtended, "extended isextended extendedid isextendedid extendedframe isextendedframe ext ide 扩展帧"),
    (IsFd, "fd isfd canfd fdf edl"),
    (Transport, "transport transportprotocol"),
    (MessageLength, "dlc datalengthcode"),
    (
        Cycle,
        "cycle cycletime cycletimenormal cyclictime period periodicity periodtime interval rate transmissionrate transmitrate \
         txrate updaterate repetitionrate frequency genmsgcycletime zyklus zykluszeit zykluszeitnormal periode \
         sendezyklus 周期 周期时间 发送周期 循环时间",
    ),
    (
        Senders,
        "sender senders transmitter transmitters tx txnode txecu sendnode sendingnode sendingecu sendernode \
         transmitnode transmittingnode source sourcenode node ecu sendeknoten sendersg 发送节点 发送方 发送者",
    ),
    (SendType, "sendtype launchtype txmethod transmissiontype genmsgsendtype sendeart 发送类型 发送方式"),
    (FastCycle, "cycletimefast zykluszeitschnell 发送的快速周期"),
    (Repetitions, "nrofreption nrofrepetition nrofrepetitions 快速发送的次数"),
    (Delay, "delaytime launchparameter 延时时间"),
    (Groups, "signalgroups"),
    (SignalName, "signal cansignal parameter variable variablename channelname field 信号 参数"),
    (
        StartByte,
        "startbyte bytestart byte bytes byteposition bytepos byteoffset byteindex firstbyte startingbyte databyte \
         起始字节 开始字节 字节 字节位置 字节号",
    ),
    (
        StartBit,
        "startbit bitstart bit bits lsb start bitposition bitpos bitoffset bitindex firstbit startingbit startposition \
         startpos startbitposition bitrange position pos anfangsbit 起始位 开始位 起始bit 起始位置 位 位置 位号",
    ),
    (EndBit, "endbit stopbit lastbit bitend 结束位 终止位"),
    (Position, "positioninpg positioninpgn"),
    (
        Length,
        "bitlength bitlen bitsize bitcount bitwidth numberofbits numbits noofbits bitlaenge anzahlbits bitanzahl 位长 位长度 位数 位宽",
    ),
    (
        ByteOrder,
        "byteorder byteordering endianness endianess endian order byteformat intelmotorola motorolaintel bytereihenfolge \
         bytefolge byteanordnung 排列格式 字节序 字节顺序 排列方式 编码格式 大小端",
    ),
    (IsIntel, "intel isintel littleendian islittleendian"),
    (IsMotorola, "motorola ismotorola bigendian isbigendian"),
    (
        Type,
        "datatype datetype valuetype signedunsigned unsignedsigned signedness datentyp wertetyp werttyp 数据类型 值类型 符号类型",
    ),
    (IsSigned, "signed issigned sign vorzeichen vorzeichenbehaftet 符号 有符号 有无符号"),
    (
        Factor,
        "factor scale scaling scalefactor scalingfactor resolution gain multiplier slope increment faktor \
         skalierung skalierungsfaktor aufloesung auflosung 精度 分辨率 系数 因子 比例 比例因子 比例系数 缩放 缩放因子",
    ),
    (Divisor, "divisor divider teiler 除数"),
    (Offset, "offset bias adder versatz 偏移量 偏移 偏移值 偏置"),
    (Formula, "formula conversion equation conversionformula formel umrechnung 公式 转换公式 换算公式"),
    (FactorAndUnit, "functionincrementunit scaleunit factorunit"),
    (
        Minimum,
        "min minimum physmin physicalmin physicalminimum lowerlimit minwert minimalwert untergrenze 最小值 物理最小值",
    ),
    (
        Maximum,
        "max maximum physmax physicalmax physicalmaximum upperlimit maxwert maximalwert obergrenze 最大值 物理最大值",
    ),
    (
        Range,
        "range datarange valuerange physicalrange physrange physicalvalues minmax bereich wertebereich phywerte 范围 取值范围 数据范围 物理范围",
    ),
    (Unit, "unit units uom einheit 单位"),
    (Initial, "initial init default startvalue initwert initialwert startwert defaultwert 初始值 默认值"),
    (
        Values,
        "values value rawvalue valueencoding valuetable valuedescription valuedescriptions valuelist valuedefinition enum enums \
         enumeration choices states coding werte wertetabelle wertebeschreibung kodierung codierung rohwert \
         值描述 取值说明 值定义 值表 值说明 枚举 枚举值",
    ),
    (ValueName, "namephysrange valuename valuetext"),
    (
        Receivers,
        "receiver receivers rx rxnode rxnodes rxecu receivenode receivingnode receivingnodes receivingecu \
         receivernode receivernodes empfaenger empfanger 接收节点 接收方 接收者",
    ),
    (
        Multiplexer,
        "multiplexer multiplexor multiplex multiplexing mux multiplexed multiplexersignal muxsignal muxtype \
         multiplextype multiplexindicator multiplexerindicator muxindicator ismultiplexer ismultiplexor \
         multiplexinggroup 多路复用 复用 复用类型",
    ),
    (
        MultiplexerValues,
        "multiplexervalue multiplexervalues multiplexorvalue multiplexvalue multiplexingvalue muxvalue muxvalues \
         muxid muxids multiplexid multiplexerid multiplexerids muxgroup multiplexgroup multiplexwert \
         multiplexerwert 复用值 多路复用值",
    ),
    (
        Comment,
        "comment comments description desc remark remarks note notes function meaning kommentar beschreibung \
         bemerkung funktion bedeutung 描述 说明 备注 注释 含义 功能描述 中文名",
    ),
    (Spn, "spn"),
    (Entry, "entry"),
    (Attributes, "attributes"),
    (NodeAttributes, "nodeattributes"),
    (
        Ignored,
        "no nr index lfdnr 序号 minrohwert maxrohwert rawmin rawmax 总线最小值 总线最大值 entryname properties",
    ),
    (AnyName, "name label bezeichnung 名称 名"),
    (AnyLength, "length len size width datalength datasize laenge lange groesse datenlaenge 长度 数据长度"),
];

impl Field {
    /// What it is after a prefix for messages. `Msg Offset`, for one, is a time and no signal's offset.
    pub fn of_message(self) -> Option<Self> {
        match self {
            AnyName | MessageName => Some(MessageName),
            AnyLength => Some(MessageLength),
            Comment => Some(MessageComment),
            _ if self.is_of_signal() => None,
            _ => Some(self),
        }
    }

    /// What it is after a prefix for signals.
    pub fn of_signal(self) -> Option<Self> {
        match self {
            AnyName => Some(SignalName),
            AnyLength => Some(Length),
            SendType => Some(SignalSendType),
            Senders => Some(Senders),
            _ => self.is_of_signal().then_some(self),
        }
    }

    /// Whether it is one of the variants from `SignalName` to `Spn`.
    pub fn is_of_signal(self) -> bool {
        (SignalName as u8..=Spn as u8).contains(&(self as u8))
    }

    /// Whether taking the wrong column for it would change decoded values.
    pub fn changes_values(self) -> bool {
        matches!(self, Id | StartByte | StartBit | Length | ByteOrder | Factor | Divisor | Offset)
    }

    /// Its name in `--column`.
    pub fn option_name(self) -> &'static str {
        let name = OPTION_NAMES.iter().find(|(_, field)| *field == self).map_or("MEANING", |(name, _)| name);
        name.split(':').next().unwrap_or(name)
    }
}
